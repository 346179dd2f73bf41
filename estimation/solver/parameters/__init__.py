"""Least squares in which the errors of uncertain parameters are variables too."""
