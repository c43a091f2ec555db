"""Numbers, times, durations and encodings, as people and devices spell them."""
