"""The database file: creating, opening, upgrading and copying it, and refusing a damaged one."""

import os
import secrets
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

from nextsample.adapters.store.sqlite.migrations import STEPS
from nextsample.errors import UserError
from nextsample.protocols.store import Damaged, Unavailable

FILE_NAME = "nextsample.db"

_APPLICATION_ID = 0x4E585350
_CHECKED_WHOLE_UP_TO = 64 * 2**20
_ROWS_A_STATEMENT = 64
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
_CURES = {
    sqlite3.SQLITE_BUSY: "another program, such as a database browser, is holding it: close that",
    sqlite3.SQLITE_FULL: "free space on the disk",
    sqlite3.SQLITE_READONLY: "make it writable",
}


def damaged(path: Path, cause: object) -> Damaged:
    return Damaged(
        f"{path} is damaged ({cause}) and was left untouched: restore a backup, or move the "
        "store folder away to start without history"
    )


@contextmanager
def explaining(path: Path, verb: str = "use", source: Path | None = None) -> Iterator[None]:
    """Raises `Unavailable` or `Damaged` in place of SQLite's and the system's errors."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        if (code := getattr(error, "sqlite_errorcode", 0) & 0xFF) in _DAMAGE:
            raise damaged(source or path, error) from None
        cure = _CURES.get(code, "check the folder, its permissions and the disk's space")
        raise Unavailable(f"cannot {verb} {path} ({error}): {cure}") from None


def insert(db: sqlite3.Connection, statement: str, rows: Sequence[Sequence[Any]]) -> None:
    """`{}` stands for the rows. Many in one statement take a third less time than singly."""
    values = chain.from_iterable(rows)
    full, left = divmod(len(rows), _ROWS_A_STATEMENT)
    for times, size in ((full, _ROWS_A_STATEMENT), (left, 1)):
        if times:
            width = len(rows[0])
            places = ",".join([f"({','.join('?' * width)})"] * size)
            groups = (list(islice(values, size * width)) for _ in range(times))
            db.executemany(statement.format(places), groups)


def open_to_read(path: Path) -> sqlite3.Connection:
    """Takes every format up to the present one as it is."""
    if not path.exists():
        raise UserError(f"there is no store at {path.parent} yet: `nextsample run` creates it")
    if path.stat().st_size == 0:  # SQLite would take it for a new database
        raise damaged(path, "the file is empty")
    # Reading needs a log beside the file. Whoever may not create it finds none only while no daemon
    # runs, and then the file is complete.
    is_still = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    uri = f"{path.resolve().as_uri()}?mode=ro&immutable={is_still:d}"
    db = sqlite3.connect(uri, uri=True, isolation_level=None)
    try:
        if _pragma(db, "application_id") != _APPLICATION_ID:
            raise damaged(path, "it is no nextsample store")
        if (version := _pragma(db, "user_version")) > len(STEPS):
            raise UserError(
                f"{path} has schema version {version} and this release reads up to "
                f"{len(STEPS)}: upgrade nextsample"
            )
    except BaseException:
        db.close()
        raise
    return db


def open_to_write(path: Path, on_upgrade: Callable[[Path], None]) -> sqlite3.Connection:
    """For the holder of the lock. An older format is copied first, then upgraded."""
    if not path.exists():
        _create(path)
    copy = path.with_name("before-upgrade.db")
    # Only a read-only connection is sure to leave a damaged file as it is.
    with closing(open_to_read(path)) as db:
        if path.stat().st_size <= _CHECKED_WHOLE_UP_TO:
            _check_whole(db, path)
        for table in ("records", "recent"):
            db.execute(f"SELECT count(*) FROM {table} NOT INDEXED").fetchone()
        db.execute("SELECT * FROM journal ORDER BY id DESC LIMIT 100").fetchall()
        if outdated := is_outdated(db):
            on_upgrade(copy)
            copy.unlink(missing_ok=True)
            back_up(db, path, copy)
    uri = f"{path.resolve().as_uri()}?mode=rw"
    db = sqlite3.connect(uri, uri=True, isolation_level=None, timeout=1)
    db.executescript(
        """
        PRAGMA journal_mode = WAL;
        PRAGMA synchronous = FULL;
        PRAGMA cache_size = -16000;
        PRAGMA journal_size_limit = 83886080;
        """
    )
    if outdated or copy.exists():
        migrate(db)
        _check_whole(db, path)
        copy.unlink()
    # What undoes a statement of many rows would go to a file outside the store's folder.
    db.execute("PRAGMA temp_store = MEMORY")
    return db


def migrate(db: sqlite3.Connection) -> None:
    """In one transaction, so that a kill leaves the old format whole."""
    with db:
        db.execute("BEGIN")
        for step in STEPS[_pragma(db, "user_version") :]:
            step(db)
        db.execute(f"PRAGMA user_version = {len(STEPS)}")


def is_outdated(db: sqlite3.Connection) -> bool:
    return _pragma(db, "user_version") < len(STEPS)


def back_up(db: sqlite3.Connection, path: Path, target: Path) -> None:
    """A consistent, checked copy."""
    with drafted(target, path) as copy:
        db.backup(copy)
        _check_whole(copy, path)


@contextmanager
def drafted(target: Path, source: Path | None = None) -> Iterator[sqlite3.Connection]:
    """A new file, which appears under its name only once it is whole."""
    draft = target.with_name(target.name + ".partial")
    try:
        with explaining(target, "write to", source):
            _start_file(draft)
            with closing(sqlite3.connect(draft, isolation_level=None)) as db:
                db.execute("PRAGMA journal_mode = OFF")
                yield db
                db.execute("PRAGMA journal_mode = DELETE")
            _move_into_place(draft, target)
    finally:
        if draft.exists():
            draft.unlink()


def start_store(db: sqlite3.Connection) -> None:
    db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
    migrate(db)


def _check_whole(db: sqlite3.Connection, path: Path) -> None:
    (verdict,) = db.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise damaged(path, verdict.splitlines()[-1])


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])


def _create(path: Path) -> None:
    """Built under another name, so that a file under this one was once a whole store."""
    if path.with_name(path.name + "-wal").exists():
        raise damaged(path, "the file is gone, but its write-ahead log is there")
    draft = path.with_suffix(".new")
    _start_file(draft)
    with closing(sqlite3.connect(draft, isolation_level=None)) as db:
        db.execute("PRAGMA journal_mode = MEMORY")
        start_store(db)
        # The session belongs to the store: a copy of the plant file cannot take it over.
        client_id = f'"nextsample{secrets.token_hex(6)}"'.encode()
        db.execute("INSERT INTO records VALUES ('$client_id', ?)", (client_id,))
        db.execute("PRAGMA journal_mode = WAL")
    _move_into_place(draft, path)


def _start_file(draft: Path) -> None:
    """Not for all to read, since it will hold the hashes of passwords and PINs."""
    draft.unlink(missing_ok=True)
    draft.touch(mode=0o660)


def _move_into_place(draft: Path, path: Path) -> None:
    with draft.open("r+b") as file:
        os.fsync(file)
    draft.replace(path)
    if hasattr(os, "O_DIRECTORY"):  # Windows cannot open a folder
        descriptor = os.open(path.parent, os.O_DIRECTORY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
