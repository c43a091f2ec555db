"""A design for people to read."""
