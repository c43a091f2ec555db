"""Designs whose false-alarm rate holds on data like their history."""
