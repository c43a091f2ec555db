"""Sharing out one plant's false alarms and inspection time."""
