"""How long a chart runs until it signals."""
