"""Telling people of alarms, through Apprise."""
