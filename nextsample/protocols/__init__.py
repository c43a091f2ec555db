"""All that the daemon's loop knows of a store, an input, an output and a command."""
