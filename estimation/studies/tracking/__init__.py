"""A series of snapshots, followed in time."""
