"""Estimating from a history, and checking what that assumes."""
