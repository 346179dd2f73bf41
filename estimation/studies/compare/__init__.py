"""Several methods on one case."""
