"""Users and logins, on a connection of their own beside the daemon's."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from nextsample.adapters.store.sqlite import database
from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.adapters.store.users import SqlUsers

_PATIENCE = 10
"""Seconds, for a daemon that commits without a break."""


class SqliteUsers(SqlUsers):
    def __init__(self, folder: Path) -> None:
        """Creates or upgrades the store, where no daemon has."""
        self._path = path = folder / database.FILE_NAME
        with database.explaining(path):
            if not path.exists() or _is_outdated(path):
                SqliteStore(folder).close()
            uri = f"{path.resolve().as_uri()}?mode=rw"
            self._db = sqlite3.connect(uri, _PATIENCE, uri=True, check_same_thread=False)
            self._db.executescript("PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL")

    def _run(self, statement: str, *values: Any) -> list[Any]:
        with database.explaining(self._path), self._db:
            return self._db.execute(statement, values).fetchall()

    def close(self) -> None:
        self._db.close()


def _is_outdated(path: Path) -> bool:
    with closing(database.open_to_read(path)) as db:
        return database.is_outdated(db)
