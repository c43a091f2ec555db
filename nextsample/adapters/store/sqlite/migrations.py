"""The schema, as the steps that lead to it. A released step never changes."""

import sqlite3
from collections import Counter
from collections.abc import Callable
from datetime import datetime
from itertools import repeat

import orjson

from nextsample.adapters.store.packing import unpack

BLOCK_BITS = 13
SEQ_STEP = 32
RARE_KINDS = ("alarm", "correction", "reply")


def _run(db: sqlite3.Connection, script: str) -> None:
    """Unlike `executescript`, it stays within the transaction."""
    for statement in script.split(";"):
        db.execute(statement)


def _to_format_1(db: sqlite3.Connection) -> None:
    _run(
        db,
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
        CREATE TABLE recent (
            id INTEGER PRIMARY KEY, identities BLOB NOT NULL, receipts BLOB NOT NULL
        )
        """,
    )


def _to_format_2(db: sqlite3.Connection) -> None:
    _run(
        db,
        f"""
        ALTER TABLE journal ADD COLUMN seq INTEGER;
        ALTER TABLE journal ADD COLUMN priority INTEGER NOT NULL DEFAULT 0;
        UPDATE journal SET seq = json_extract(CAST(payload AS TEXT), '$.seq')
            WHERE kind = 'point' AND json_valid(CAST(payload AS TEXT));
        -- Of few points only, for the same reason as the blocks.
        CREATE INDEX journal_by_seq ON journal (chart, seq) WHERE seq % {SEQ_STEP} = 0;
        CREATE INDEX journal_by_priority ON journal (priority) WHERE priority > 0;
        ALTER TABLE seen RENAME COLUMN hour TO recorded;
        ALTER TABLE seen ADD COLUMN note INTEGER NOT NULL DEFAULT 0;
        UPDATE seen SET recorded = (recorded + 1) * 3600;
        ALTER TABLE recent ADD COLUMN notes BLOB NOT NULL DEFAULT x'';
        ALTER TABLE recent ADD COLUMN recorded INTEGER NOT NULL DEFAULT 0;
        UPDATE recent SET notes = zeroblob(length(identities)), recorded = strftime('%s');
        CREATE TABLE positions (
            output TEXT NOT NULL,
            priority INTEGER NOT NULL,
            id INTEGER NOT NULL,
            PRIMARY KEY (output, priority)
        ) WITHOUT ROWID
        """,
    )
    _mark_outbox_in_journal(db)
    _run(
        db,
        """
        DROP TABLE outbox;
        INSERT INTO positions SELECT 'mqtt', column1, (SELECT coalesce(min(id), 1) - 1 FROM journal)
            FROM (VALUES (1), (2))
        """,
    )


def _mark_outbox_in_journal(db: sqlite3.Connection) -> None:
    """Give a priority to the entries that wait in the outbox, so that these alone go out."""
    rows = db.execute("SELECT urgent + 1, topic, payload FROM outbox ORDER BY id DESC").fetchall()
    priorities = {payload: priority for priority, _, payload in rows}
    unmatched = Counter(payload for *_, payload in rows)
    for number, payload in db.execute(
        "SELECT id, payload FROM journal WHERE payload IN (SELECT payload FROM outbox) "
        "ORDER BY id DESC"
    ).fetchall():
        if unmatched[payload]:
            unmatched[payload] -= 1
            db.execute(
                "UPDATE journal SET priority = ? WHERE id = ?", (priorities[payload], number)
            )
    for priority, topic, payload in rows:
        *levels, kind = topic.split("/")
        if not payload:  # it empties a removed chart's retained topic, as its notice now does
            db.execute(
                "UPDATE journal SET priority = 1 WHERE id = "
                "(SELECT max(id) FROM journal WHERE chart = ? AND kind = 'notice')",
                (levels[-1],),
            )
        elif unmatched[payload]:  # retention has taken it from the journal, so it is the oldest
            unmatched[payload] -= 1
            body = orjson.loads(payload)
            time = datetime.fromisoformat(body["time"]).timestamp()
            seq = body["seq"] if kind == "point" else None
            db.execute(
                "INSERT INTO journal SELECT coalesce(min(id), 1) - 1, ?, ?, ?, ?, ?, ?, ? "
                "FROM journal",
                (body["chart"] or "", kind, time, time, payload, seq, priority),
            )


def _to_format_3(db: sqlite3.Connection) -> None:
    """From here on a saved alarm has `signals`, and the journal checkpoints and corrections."""
    _run(
        db,
        """
        CREATE TABLE users (
            key TEXT PRIMARY KEY,
            name TEXT NOT NULL UNIQUE,
            role TEXT NOT NULL,
            password TEXT,
            pin TEXT,
            badge TEXT
        );
        CREATE TABLE logins (
            digest TEXT PRIMARY KEY,
            user TEXT NOT NULL REFERENCES users (name) ON DELETE CASCADE,
            is_token INTEGER NOT NULL,
            expires REAL,
            operator TEXT REFERENCES users (name) ON DELETE CASCADE
        );
        CREATE TABLE badge_salt AS SELECT randomblob(16) AS salt
        """,
    )


def _to_format_4(db: sqlite3.Connection) -> None:
    """Nothing that is read or written at one time grows with the store."""
    rows = db.execute("SELECT * FROM recent ORDER BY id").fetchall()
    _run(
        db,
        f"""
        DROP TABLE recent;
        CREATE TABLE recent (
            id INTEGER PRIMARY KEY,
            identities BLOB NOT NULL,
            notes BLOB NOT NULL,
            recorded INTEGER NOT NULL
        );
        CREATE TABLE receipts (id INTEGER PRIMARY KEY, receipts BLOB NOT NULL);
        CREATE TABLE blocks (id INTEGER PRIMARY KEY, earliest REAL, latest REAL);
        CREATE INDEX journal_by_kind ON journal (chart, kind) WHERE kind IN {RARE_KINDS}
        """,
    )
    for _, identities, _, notes, recorded in rows:
        seen = zip(unpack(identities), repeat(recorded), unpack(notes))
        db.executemany("REPLACE INTO seen VALUES (?, ?, ?)", seen)
    receipts = b"".join(row[2] for row in rows)
    db.execute("INSERT INTO receipts VALUES (?, ?)", (len(receipts) // 8, receipts))
    note_full_blocks(db)


def note_full_blocks(db: sqlite3.Connection) -> None:
    """The times that each spans, so that a reader of one week passes over the others."""
    first, last = db.execute(
        f"SELECT coalesce((SELECT max(id) + 1 FROM blocks), (SELECT min(id) FROM journal) >> "
        f"{BLOCK_BITS}, 0), coalesce((SELECT max(id) FROM journal), 0) >> {BLOCK_BITS}"
    ).fetchone()
    db.executemany(
        f"INSERT INTO blocks SELECT ?1, min(time), max(time) FROM journal "
        f"WHERE id >= ?1 << {BLOCK_BITS} AND id < (?1 + 1) << {BLOCK_BITS}",
        zip(range(first, last)),
    )


STEPS: list[Callable[[sqlite3.Connection], None]] = [
    _to_format_1,
    _to_format_2,
    _to_format_3,
    _to_format_4,
]
"""Step i takes a store from format i to i + 1."""
