"""The world outside: MQTT, payload formats, table files, the stores and notifications."""
