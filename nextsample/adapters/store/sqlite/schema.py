"""The database file: its schema and version, and refusing one that is damaged or in use."""

import fcntl
import os
import secrets
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from typing import IO

from nextsample.errors import UserError

FILE_NAME = "nextsample.db"
BLOCK_BITS = 13

_APPLICATION_ID = 0x4E585350
_CHECKED_WHOLE_UP_TO = 64 * 2**20

# Entry i takes the schema from version i to i + 1. A released entry never changes.
_MIGRATIONS = [
    f"""
    CREATE TABLE records (key TEXT PRIMARY KEY, value BLOB NOT NULL);
    CREATE TABLE designs (hash TEXT PRIMARY KEY, since REAL NOT NULL, design BLOB NOT NULL);
    CREATE TABLE journal (
        id INTEGER PRIMARY KEY,
        chart TEXT NOT NULL,
        kind TEXT NOT NULL,
        time REAL NOT NULL,
        recorded REAL NOT NULL,
        payload BLOB NOT NULL
    );
    -- Led by the block, so that a commit writes a few index pages and not one for every chart.
    CREATE INDEX journal_by_block ON journal (id >> {BLOCK_BITS}, chart, kind);
    CREATE TABLE outbox (
        urgent INTEGER NOT NULL,
        id INTEGER NOT NULL,
        topic TEXT NOT NULL,
        payload BLOB NOT NULL,
        retain INTEGER NOT NULL,
        PRIMARY KEY (urgent, id)
    ) WITHOUT ROWID;
    CREATE TABLE seen (identity INTEGER PRIMARY KEY, hour INTEGER NOT NULL);
    CREATE TABLE recent (id INTEGER PRIMARY KEY, identities BLOB NOT NULL, receipts BLOB NOT NULL);
    """
]
SCHEMA_VERSION = len(_MIGRATIONS)


class DamagedStore(UserError):
    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(
            f"{path} is damaged ({cause}) and was left untouched: restore a backup, or move the "
            "store folder away to start without history"
        )


def is_damage(error: sqlite3.Error) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def explained(path: Path, error: sqlite3.Error | OSError) -> UserError:
    if isinstance(error, sqlite3.Error) and is_damage(error):
        return DamagedStore(path, error)
    return UserError(f"{path} cannot be used ({error}): check the disk's space and permissions")


def lock(folder: Path) -> IO[bytes]:
    """Held until the file is closed or the process ends, however it ends."""
    folder.mkdir(parents=True, exist_ok=True)
    file = (folder / "lock").open("ab")
    for _ in range(20):  # `is_in_use` holds the lock for an instant
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.025)
        else:
            return file
    file.close()
    raise UserError(
        f"the store {folder} is in use: another daemon is already running on it. Stop that one, "
        "or set another store in the plant file"
    )


def is_in_use(folder: Path) -> bool:
    try:
        with (folder / "lock").open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def open_to_read(path: Path) -> sqlite3.Connection:
    if not path.exists():
        raise UserError(f"there is no store at {path.parent} yet: `nextsample run` creates it")
    if path.stat().st_size == 0:  # SQLite would take it for a new database
        raise DamagedStore(path, "the file is empty")
    db = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, isolation_level=None)
    try:
        if _pragma(db, "application_id") != _APPLICATION_ID:
            raise DamagedStore(path, "it is no nextsample store")
        version = _pragma(db, "user_version")
        if version > SCHEMA_VERSION:
            raise UserError(
                f"{path} has schema version {version} and this release reads up to "
                f"{SCHEMA_VERSION}: upgrade nextsample"
            )
    except BaseException:
        db.close()
        raise
    return db


def open_to_write(path: Path) -> sqlite3.Connection:
    """For the holder of the lock."""
    if not path.exists():
        _create(path)
    # Only a read-only connection is sure to leave a damaged file as it is.
    with closing(open_to_read(path)) as db:
        if path.stat().st_size <= _CHECKED_WHOLE_UP_TO:
            check_whole(db, path)
        for table in ("records", "recent", "outbox"):
            db.execute(f"SELECT count(*) FROM {table} NOT INDEXED").fetchone()
        db.execute("SELECT * FROM journal ORDER BY id DESC LIMIT 100").fetchall()
    db = _connect(path)
    _migrate(db)
    return db


def _connect(path: Path) -> sqlite3.Connection:
    uri = f"{path.resolve().as_uri()}?mode=rw"
    db = sqlite3.connect(uri, uri=True, isolation_level=None, timeout=1)
    db.executescript(
        """
        PRAGMA journal_mode = WAL;
        PRAGMA synchronous = FULL;
        PRAGMA cache_size = -16000;
        PRAGMA wal_autocheckpoint = 16000;
        PRAGMA journal_size_limit = 83886080;
        """
    )
    return db


def check_whole(db: sqlite3.Connection, path: Path) -> None:
    (verdict,) = db.execute("PRAGMA quick_check(1)").fetchone()
    if verdict != "ok":
        raise DamagedStore(path, verdict.splitlines()[-1])


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])


def _migrate(db: sqlite3.Connection) -> None:
    for version in range(_pragma(db, "user_version"), SCHEMA_VERSION):
        db.executescript(
            f"BEGIN; {_MIGRATIONS[version]} PRAGMA user_version = {version + 1}; COMMIT;"
        )


def _create(path: Path) -> None:
    """Built under another name, so that a file under this one was once a whole store."""
    if path.with_name(path.name + "-wal").exists():
        raise DamagedStore(path, "the file is gone, but its write-ahead log is there")
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft, isolation_level=None)) as db:
        db.execute("PRAGMA journal_mode = MEMORY")
        db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        _migrate(db)
        # The session belongs to the store: a copy of the plant file cannot take it over.
        client_id = f'"nextsample{secrets.token_hex(6)}"'.encode()
        db.execute("INSERT INTO records VALUES ('$client_id', ?)", (client_id,))
        db.execute("PRAGMA journal_mode = WAL")
    move_into_place(draft, path)


def move_into_place(draft: Path, path: Path) -> None:
    _sync(draft)
    draft.replace(path)
    _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
