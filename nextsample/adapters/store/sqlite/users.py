"""Users and logins, on a connection of their own beside the daemon's."""

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from nextsample.adapters.store.sqlite import database
from nextsample.adapters.store.sqlite.migrations import STEPS
from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.protocols.users import Login, User

_PATIENCE = 10
"""Seconds, for a daemon that commits without a break."""


def _key(name: str) -> str:
    return name.casefold()


class SqliteUsers:
    def __init__(self, folder: Path) -> None:
        """Creates or upgrades the store, where no daemon has."""
        self._path = path = folder / database.FILE_NAME
        with database.explaining(path):
            if not path.exists() or _version(path) < len(STEPS):
                SqliteStore(folder).close()
            uri = f"{path.resolve().as_uri()}?mode=rw"
            self._db = sqlite3.connect(uri, _PATIENCE, uri=True, check_same_thread=False)
            self._db.executescript("PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL")

    def _run(self, statement: str, *values: Any) -> list[Any]:
        with database.explaining(self._path), self._db:
            return self._db.execute(statement, values).fetchall()

    def users(self) -> list[User]:
        return [User(*row[1:]) for row in self._run("SELECT * FROM users ORDER BY key")]

    def user(self, name: str) -> User | None:
        rows = self._run("SELECT * FROM users WHERE key = ?", _key(name))
        return User(*rows[0][1:]) if rows else None

    def put_user(self, user: User) -> None:
        self._run(
            "INSERT INTO users VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (key) DO UPDATE "
            "SET role = ?3, password = ?4, pin = ?5, badge = ?6",
            _key(user.name),
            *user,
        )

    def remove_user(self, name: str) -> None:
        self._run("DELETE FROM users WHERE key = ?", _key(name))

    def badge_salt(self) -> bytes:
        return bytes(self._run("SELECT salt FROM badge_salt")[0][0])

    def login(self, digest: str) -> Login | None:
        rows = self._run("SELECT * FROM logins WHERE digest = ?", digest)
        return Login(*rows[0]) if rows else None

    def logins(self) -> list[Login]:
        return [Login(*row) for row in self._run("SELECT * FROM logins")]

    def add_login(self, login: Login) -> None:
        self._run("INSERT INTO logins VALUES (?, ?, ?, ?, ?)", *login)

    def set_operator(self, digest: str, operator: str | None) -> None:
        self._run("UPDATE logins SET operator = ? WHERE digest = ?", operator, digest)

    def remove_logins(self, digests: Sequence[str]) -> None:
        with database.explaining(self._path), self._db:
            self._db.executemany("DELETE FROM logins WHERE digest = ?", zip(digests))

    def close(self) -> None:
        self._db.close()


def _version(path: Path) -> int:
    with closing(database.open_to_read(path)) as db:
        return int(db.execute("PRAGMA user_version").fetchone()[0])
