"""Opening a plant's store, of whichever kind. PostgreSQL's driver is loaded only for its own."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from nextsample.adapters.store.sqlite import reader
from nextsample.adapters.store.sqlite.users import SqliteUsers
from nextsample.adapters.store.users import SqlUsers
from nextsample.config.store import Location
from nextsample.protocols.store import Journal


class WholeJournal(Journal, Protocol):
    def back_up(self, target: Path) -> None:
        """To one checked SQLite file."""


def open_journal(store: Location) -> AbstractContextManager[WholeJournal]:
    if isinstance(store, Path):
        return reader.open_journal(store)
    from nextsample.adapters.store.postgres.reader import open_journal

    return open_journal(store)


def open_users(store: Location) -> SqlUsers:
    if isinstance(store, Path):
        return SqliteUsers(store)
    from nextsample.adapters.store.postgres.users import PostgresUsers

    return PostgresUsers(store)
