"""Studies as jobs: their rows, the workers that run them, and recovery."""
