"""Reading a control plan as people keep it."""
