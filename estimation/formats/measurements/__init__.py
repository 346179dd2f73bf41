"""Measurement files, read and written."""
