"""One file for each kind of chart."""
