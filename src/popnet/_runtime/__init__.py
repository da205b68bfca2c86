"""Seeds, compilation, chunks, workers, progress and stopping rules."""
