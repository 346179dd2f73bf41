"""Meters that read only the magnitude or only the angle of a current."""
