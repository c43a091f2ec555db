"""What the kinds that watch the same thing share."""
