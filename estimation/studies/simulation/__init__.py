"""What the simulation studies share, and the tables of each."""
