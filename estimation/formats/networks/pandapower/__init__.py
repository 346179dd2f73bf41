"""Reads the JSON that pandapower writes. Nothing that a file names is imported or run."""
