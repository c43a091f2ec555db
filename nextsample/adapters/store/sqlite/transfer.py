"""Reading a whole store, and writing one, for its way to and from PostgreSQL."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from nextsample.adapters.store.contents import COLUMNS, Contents, Row, Tally
from nextsample.adapters.store.packing import pack
from nextsample.adapters.store.sqlite import database
from nextsample.adapters.store.sqlite.duplicates import Duplicates
from nextsample.adapters.store.sqlite.lock import is_in_use, lock
from nextsample.adapters.store.sqlite.migrations import note_full_blocks
from nextsample.errors import UserError


def _contents(db: sqlite3.Connection) -> Contents:
    def rows(table: str) -> Iterator[Row]:
        yield from db.execute(f"SELECT {COLUMNS[table]} FROM {table} ORDER BY {order(table)}")

    def order(table: str) -> str:
        return "rowid" if table == "designs" else "1"

    duplicates = Duplicates(db)
    receipts = [(pack(duplicates.receipts),)]
    return {x: rows(x) for x in COLUMNS} | {"seen": duplicates.rows(), "receipts": receipts}


@contextmanager
def whole_store(source: Path) -> Iterator[Contents]:
    """Of a store's folder or a backup. It is left as it is, also in an older format."""
    path = source if source.is_file() else source / database.FILE_NAME
    with ExitStack() as stack, database.explaining(path):
        db = stack.enter_context(closing(database.open_to_read(path)))
        if path.name == database.FILE_NAME and (path.parent / "lock").exists():
            if is_in_use(path.parent):
                raise UserError(f"a daemon is running on {path.parent}: stop it, and then copy")
            stack.callback(lock(path.parent).release)
        if database.is_outdated(db):
            upgraded = Path(stack.enter_context(TemporaryDirectory())) / database.FILE_NAME
            database.back_up(db, path, upgraded)
            db = stack.enter_context(closing(sqlite3.connect(upgraded, isolation_level=None)))
            database.migrate(db)
        yield _contents(db)


def write_store(contents: Contents, target: Path) -> None:
    """It appears under its name only once it has been read back and compared."""
    tally = Tally()
    with database.drafted(target) as db:
        database.start_store(db)
        db.execute("BEGIN")
        db.execute("DELETE FROM badge_salt")
        db.execute("DELETE FROM positions")
        db.execute("DELETE FROM receipts")
        for table, rows in tally.watch(contents).items():
            if table == "receipts":
                db.executemany("INSERT INTO receipts VALUES (NULL, ?)", rows)
            else:
                places = ", ".join("?" for _ in COLUMNS[table].split(","))
                db.executemany(f"INSERT INTO {table} ({COLUMNS[table]}) VALUES ({places})", rows)
        note_full_blocks(db)
        db.execute("COMMIT")
        if tables := tally.differences(_contents(db)):
            raise UserError(f"{target} was not written: its {tables[0]} came back changed")
