"""Control charts: parameters, state and step. No I/O and no clock."""
