"""Putting a changed plant file in force."""
