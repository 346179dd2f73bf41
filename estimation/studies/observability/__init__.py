"""What the meters determine, and what to add."""
