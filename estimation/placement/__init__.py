"""Where to put PMUs: for observability, for accuracy, or so that errors can be told apart."""
