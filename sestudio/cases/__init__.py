"""Stored networks and measurement sets. They never change."""
