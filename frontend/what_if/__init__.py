"""The parts of the "What if" page: what it lists, and the changes that it has gathered."""
