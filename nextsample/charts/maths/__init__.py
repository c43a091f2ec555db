"""Constants, distributions and sums."""
