"""Sparse linear algebra on 2 x 2 blocks."""
