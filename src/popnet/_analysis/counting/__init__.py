"""The methods behind `popnet._analysis.counts`."""
