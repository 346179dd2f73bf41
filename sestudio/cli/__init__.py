"""The `sestudio` command."""
