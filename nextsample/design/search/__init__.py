"""Finding the limits that meet a target."""
