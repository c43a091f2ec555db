"""The daemon as the command line on its own machine reaches it."""
