"""Reads PSS/E RAW files."""
