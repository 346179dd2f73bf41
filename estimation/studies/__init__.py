"""Study kinds: typed options in, a `Report` out."""
