"""One module for each decoder."""
