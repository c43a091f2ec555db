"""The SQLite store: journal, chart state and outbox."""
