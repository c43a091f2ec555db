"""Proposing a `source` for messages that no chart can use: each guess has to pass a trial."""
