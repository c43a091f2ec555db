"""What the charts of one station share: its instruction, and its rounds."""
