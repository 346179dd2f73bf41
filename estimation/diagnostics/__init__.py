"""What is wrong with a set of measurements, or with the network that they are read on."""
