"""What pages and the API share at the level of HTTP."""
