"""One connection, made when it is needed. Every failure is `Unavailable`, and ends it."""

import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from nextsample.adapters.secrets import read_secret
from nextsample.adapters.store.postgres import schema
from nextsample.config.store import Database
from nextsample.errors import UserError
from nextsample.protocols.store import Unavailable

_DEFAULTS = {
    "application_name": "nextsample",
    "connect_timeout": "2",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "target_session_attrs": "read-write",
    "tcp_user_timeout": "15000",
}
"""The URL may set each otherwise."""
_SETTINGS = {
    "search_path": "nextsample",
    "default_transaction_isolation": "read committed",
    "extra_float_digits": "3",
    # A statement is planned once, and its plan must suit a table that has since grown.
    **dict.fromkeys(("enable_seqscan", "enable_bitmapscan", "jit"), "off"),
}


def parameters(database: Database) -> dict[str, Any]:
    """Reads the password. Raises `UserError`."""
    try:
        given = conninfo_to_dict(database.url)
    except psycopg.Error as error:
        raise UserError(f"store.url: {_words(error)}") from None
    password = read_secret("store.password", database.password_env, database.password_file)
    return (
        _DEFAULTS
        | given
        | {"client_encoding": "UTF8"}
        | ({"password": password} if password else {})
    )


def _words(error: Exception) -> str:
    """With several hosts, the first lines repeat the last of those that follow."""
    text = str(error).rpartition("All failures were:")[2]
    return " ".join(text.replace("connection failed: ", "").split())[:600]


class Client:
    def __init__(
        self,
        database: Database,
        may_migrate: bool = False,
        needs_store: bool = True,
        settings: Mapping[str, str] = {},
    ) -> None:
        parameters(database)  # a mistake in them ends the start
        self.database, self._may_migrate, self._needs_store = database, may_migrate, needs_store
        self._settings = _SETTINGS | dict(settings)
        self._db: schema.Connection | None = None
        self._socket: socket.socket | None = None

    @property
    def is_connected(self) -> bool:
        return self._db is not None

    def connect(self) -> schema.Connection:
        if self._db:
            return self._db
        try:  # passwords are renewed while a node runs
            given = parameters(self.database)
        except UserError as error:
            raise Unavailable(str(error)) from None
        with self._explaining():
            self._db = db = psycopg.connect(**given, autocommit=True, prepare_threshold=1)
            self._socket = socket.socket(fileno=socket.dup(db.fileno()))
            db.execute(
                "SELECT set_config(k, v, false) FROM unnest(%s::text[], %s::text[]) AS s (k, v)",
                ([*self._settings], [*self._settings.values()]),
            )
            db.execute(
                "SELECT set_config('synchronous_commit', 'on', false) "
                "WHERE current_setting('synchronous_commit') IN ('off', 'local')"
            )
            if schema.is_outdated(db, str(self.database)) and self._needs_store:
                if not self._may_migrate:
                    raise UserError(
                        f"there is no store at {self.database} yet: `nextsample copy` fills it "
                        "from SQLite, or `nextsample run` starts an empty one"
                    )
                with db.transaction():
                    schema.migrate(db)
        return db

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except psycopg.Error as error:
            self.close()
            raise Unavailable(f"cannot use {self.database}: {_words(error)}") from None
        except BaseException:
            self.close()
            raise

    @contextmanager
    def transaction(self) -> Iterator[schema.Connection]:
        db = self.connect()
        with self._explaining(), db.transaction():
            yield db

    def rows(self, statement: str, *values: Any) -> list[Any]:
        db = self.connect()
        with self._explaining():
            cursor = db.execute(statement, values or None, binary=True)
            return cursor.fetchall() if cursor.description is not None else []

    def fresh_rows(self, statement: str, *values: Any) -> list[Any]:
        """For what may be done twice: a connection that has lain idle may have ended."""
        if self._db:
            with suppress(Unavailable):
                return self.rows(statement, *values)
        return self.rows(statement, *values)

    def interrupt(self) -> None:
        """From another thread: whatever waits for the server fails."""
        if sock := self._socket:
            with suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        if self._db:
            self._db.close()
        if self._socket:
            self._socket.close()
        self._db = self._socket = None
