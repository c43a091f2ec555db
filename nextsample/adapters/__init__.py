"""The world outside: MQTT, payload formats, table files, SQLite, Prometheus and the web."""
