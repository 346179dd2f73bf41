"""Estimation in two stages: each subsystem on its own, then their coordination."""
