"""Alarms: the latch, and the two kinds of signal that raise it."""
