"""What the loss of the database's machine would cost."""

from nextsample.adapters.store.postgres.client import Client


def warnings(client: Client) -> list[str]:
    ((names, replicas, fsync),) = client.rows(
        "SELECT current_setting('synchronous_standby_names'), "
        "(SELECT count(*) FROM pg_stat_replication), current_setting('fsync')"
    )
    found = []
    if not names:
        found.append(
            "has no synchronous replica. If its machine is lost, so are all samples, alarms and "
            "commands that a replica or backup has not yet got, and the broker will not send them "
            "again. Set synchronous_standby_names"
        )
    elif not replicas:
        found.append("waits for a synchronous replica, and none is connected: nothing is charted")
    if fsync != "on":
        found.append("runs with fsync off, so a power cut can destroy it")
    return [f"{client.database} {sentence}" for sentence in found]
