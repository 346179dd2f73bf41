"""MATPOWER cases, read and written."""
