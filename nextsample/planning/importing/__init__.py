"""From a control plan, and perhaps a history, to a plant file and its designs."""
