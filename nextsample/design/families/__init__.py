"""What the models of kinds that watch the same thing share."""
