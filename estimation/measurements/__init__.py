"""Measurements: their data, their functions of the state, and their simulation."""
