"""Tables that several kinds of study share."""
