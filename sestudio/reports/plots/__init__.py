"""The parts from which each kind of study builds its figures."""
