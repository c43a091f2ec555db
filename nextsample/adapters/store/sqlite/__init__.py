"""The store as one SQLite file in a folder."""
