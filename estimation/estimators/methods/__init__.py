"""The estimation methods, one a file, and the parts that only they share."""
