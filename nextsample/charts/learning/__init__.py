"""Charts that start without a history."""
