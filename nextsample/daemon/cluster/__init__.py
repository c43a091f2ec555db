"""Several machines on one PostgreSQL store: each node runs a daemon for each shard that it owns."""
