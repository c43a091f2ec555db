"""The engine: messages, commands and time in, events out. No I/O and no clock."""
