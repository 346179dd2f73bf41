"""The manual: the pages under docs/, as the studio serves them."""
