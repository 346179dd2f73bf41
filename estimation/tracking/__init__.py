"""The state through a series of snapshots."""
