"""One reader for each file format, over one text decoder."""
