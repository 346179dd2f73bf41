"""The search for gross errors in the measurements."""
