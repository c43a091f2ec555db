"""The schema `nextsample`, as the steps that lead to it. A released step never changes."""

from importlib import resources
from typing import Any

import psycopg

from nextsample.errors import UserError

LOCKS = 0x4E585350
"""The first key of every advisory lock. The second is a shard's id, or one of these."""
SCHEMA_LOCK, MOVE_LOCK = -1, 0
STEPS = ("format_1.sql",)
SEQ_STEP = 32

Connection = psycopg.Connection[Any]


def version(db: Connection) -> int:
    if not db.execute(
        "SELECT FROM pg_tables WHERE (schemaname, tablename) = ('nextsample', 'plant')"
    ).rowcount:
        return 0
    return int(db.execute("SELECT format FROM plant").fetchall()[0][0])


def is_outdated(db: Connection, name: str) -> bool:
    """Raises `UserError` for a database that this release cannot use."""
    if db.info.server_version < 140000:
        raise UserError(
            f"{name} is too old to end a frozen node's session: use PostgreSQL 14 or later"
        )
    if (encoding := db.info.parameter_status("server_encoding")) != "UTF8":
        raise UserError(f"{name} has the encoding {encoding}: create the database with UTF8")
    if (found := version(db)) > len(STEPS):
        raise UserError(
            f"{name} has schema version {found} and this release reads up to {len(STEPS)}: "
            "upgrade nextsample"
        )
    return found < len(STEPS)


def migrate(db: Connection) -> None:
    """Within a transaction. Several nodes may start at once."""
    db.execute("SELECT pg_advisory_xact_lock(%s, %s)", (LOCKS, SCHEMA_LOCK))
    # Even IF NOT EXISTS needs the right to create one.
    if not db.execute("SELECT FROM pg_namespace WHERE nspname = 'nextsample'").rowcount:
        db.execute("CREATE SCHEMA nextsample")
    for step in STEPS[version(db) :]:
        db.execute((resources.files(__package__) / step).read_bytes())
    if db.execute("SELECT FROM pg_roles WHERE rolname = 'nextsample_reader'").rowcount:
        db.execute("GRANT USAGE ON SCHEMA nextsample TO nextsample_reader")
        db.execute("GRANT SELECT ON charts, points, point_values, alarms TO nextsample_reader")
    db.execute("UPDATE plant SET format = %s", (len(STEPS),))
