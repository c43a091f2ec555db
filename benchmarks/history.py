"""A store with many weeks of points. The pipeline charts one week, and SQL repeats it."""

import asyncio
import logging
import sqlite3
import time
from contextlib import closing
from types import SimpleNamespace

from benchmarks.rig import samples
from nextsample.adapters.store.sqlite.migrations import note_full_blocks
from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.config.plant import load_plant
from nextsample.daemon.pipeline import Pipeline
from nextsample.protocols.context import Context

WEEK, POINTS_A_WEEK = 7 * 86400, 100
"""For each chart."""

_REPEAT = """
INSERT INTO journal (id, chart, kind, time, recorded, seq, priority, payload)
SELECT NULL, chart, kind, time - :age, recorded - :age, seq + :before, 0,
    CAST(json_replace(CAST(payload AS TEXT),
        '$.seq', json_extract(CAST(payload AS TEXT), '$.seq') + :before,
        '$.time', strftime('%Y-%m-%dT%H:%M:%fZ', time - :age, 'unixepoch'),
        '$.alarm_id', json_extract(CAST(payload AS TEXT), '$.alarm_id') || :before) AS BLOB)
FROM week ORDER BY id
"""
_IDENTITIES = """
WITH RECURSIVE counter (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM counter WHERE i < ?)
INSERT OR IGNORE INTO seen SELECT random(), strftime('%s'), abs(random()) FROM counter
"""
_COUNT_ON = """
UPDATE records SET value = CAST(json_replace(CAST(value AS TEXT),
    '$.seq', json_extract(CAST(value AS TEXT), '$.seq') + ?) AS BLOB) WHERE key GLOB 'c*[0-9]'
"""


async def _chart_a_week(store, plant, charts):
    pipeline, start = Pipeline(store, Context()), time.time() - WEEK
    pipeline.load(plant, await store.records(), start)
    for step in range(POINTS_A_WEEK):
        now = round(start + step * WEEK / POINTS_A_WEEK, 3)
        messages = samples(charts, charts)
        items = [SimpleNamespace(topic=t, payload=body, retained=False) for t, body in messages]
        await pipeline.accept(items, now)
        await store.commit(pipeline.take(now).transaction)


def with_history(daemon, charts, weeks):
    """For a daemon that has not been started. Its history ends now."""
    logging.disable()
    with closing(SqliteStore(daemon.store)) as store:
        asyncio.run(_chart_a_week(store, load_plant(daemon.path), charts))
    with closing(sqlite3.connect(store.path)) as db:
        db.executescript(
            """
            PRAGMA journal_mode = OFF; PRAGMA cache_size = -500000;
            CREATE TEMP TABLE week AS SELECT * FROM journal;
            DELETE FROM journal; DELETE FROM blocks; DELETE FROM positions;
            """
        )
        for week in range(weeks):
            db.execute(_REPEAT, {"age": (weeks - 1 - week) * WEEK, "before": week * POINTS_A_WEEK})
        note_full_blocks(db)
        db.execute(_IDENTITIES, ((weeks - 1) * POINTS_A_WEEK * charts,))
        db.execute(_COUNT_ON, ((weeks - 1) * POINTS_A_WEEK,))
        db.commit()
    return daemon
