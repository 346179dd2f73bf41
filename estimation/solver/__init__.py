"""The numerical core that every estimation method is built from."""
