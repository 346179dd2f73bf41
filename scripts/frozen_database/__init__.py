"""Freezes a database as a release makes it, together with what that release shows of it."""
