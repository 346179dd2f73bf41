"""The state estimate: its options, verdict and tables."""
