"""Readers and writers of files, and the bundled examples."""
