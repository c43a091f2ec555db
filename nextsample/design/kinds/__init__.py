"""The model of each kind of chart."""
