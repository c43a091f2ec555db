"""Which nodes there are, and which shards are taken. Only a shard's lock decides who may write."""

import secrets

from nextsample.adapters.store.postgres.client import Client
from nextsample.adapters.store.postgres.schema import LOCKS
from nextsample.protocols.cluster import Cluster, Report, ShardRow

_IS_ALIVE = "expires > now() AND pid IN (SELECT pid FROM pg_stat_get_activity(NULL))"
_LOCKS = f"""
SELECT objid, pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND objsubid = 2
AND classid = {LOCKS} AND database = (SELECT oid FROM pg_database WHERE datname =
current_database())
"""


def read(client: Client) -> Cluster:
    nodes = client.rows(f"SELECT report FROM nodes WHERE {_IS_ALIVE} ORDER BY id")
    shards = client.rows(
        f"SELECT name, epoch, id::oid IN (SELECT objid FROM ({_LOCKS}) AS held), "
        "EXISTS (SELECT FROM positions WHERE shard = name), awaits FROM shards"
    )
    reports = [Report.model_validate_json(text) for (text,) in nodes]
    return Cluster(reports, {name: ShardRow(*row) for name, *row in shards})


def exchange(client: Client, report: Report) -> tuple[Cluster, str | None]:
    """Returns also the latest request to reload."""
    ((reload,),) = client.rows(
        "INSERT INTO nodes VALUES (%s, pg_backend_pid(), now() + %s * interval '1s', %s) "
        "ON CONFLICT (id) DO UPDATE SET pid = excluded.pid, expires = excluded.expires, "
        "report = excluded.report RETURNING reload",
        *(report.id, client.database.takeover, report.model_dump_json()),
    )
    return read(client), reload


def end_silent_owners(client: Client) -> None:
    """No timeout of the server's reaches an owner that froze half-way through a message."""
    client.rows(
        f"SELECT pg_terminate_backend(pid) FROM ({_LOCKS}) AS held JOIN pg_stat_activity USING "
        "(pid) WHERE usename = current_user AND state_change < now() - %s * interval '1s'",
        client.database.takeover,
    )


def tidy(client: Client) -> None:
    for table in ("nodes", "requests"):
        client.rows(f"DELETE FROM {table} WHERE expires < now() - interval '1 minute'")


def ask_to_reload(client: Client) -> tuple[str, list[str]]:
    """Returns the request, and the ids of the nodes that were asked."""
    request = secrets.token_hex(8)
    asked = client.rows(f"UPDATE nodes SET reload = %s WHERE {_IS_ALIVE} RETURNING id", request)
    return request, [node for (node,) in asked]
