"""The limits in force: those that a person has set, and whether they keep their promise."""
