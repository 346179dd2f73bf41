"""Reads the JSON input of power-grid-model."""
