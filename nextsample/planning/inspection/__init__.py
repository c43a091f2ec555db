"""What a whole plant's charts and rounds cost and find: computed, and on the engine."""
