"""The bound on what waits for an output."""

import asyncio

import pytest

from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.protocols.context import Context
from nextsample.protocols.cursor import Cursor
from nextsample.protocols.store import URGENT, NewEntry, Transaction


def alarms(*charts):
    return [NewEntry(chart, "alarm", 0, None, URGENT, b"{}") for chart in charts]


async def cursor_before(entries):
    store, context = SqliteStore(None), Context()
    await store.commit(Transaction(0, entries, positions={("pager", URGENT): 0}))
    return await Cursor("pager", URGENT, store, context).load(), store, context


@pytest.mark.parametrize(("waiting", "given_up"), [(100_000, 0), (130_000, 40_000)])
def test_beyond_the_bound_the_oldest_are_given_up_with_one_notice(waiting, given_up):
    async def run():
        cursor, store, context = await cursor_before(alarms("a") * waiting)
        await cursor.take(0)
        assert context.health.counts["undeliverable"] == cursor.position == given_up
        assert [event for event, *_ in context.notices] == ["undeliverable"] * bool(given_up)
        assert len(await store.entries_after(0, URGENT, waiting)) == waiting
        ids = []
        while entries := await cursor.take(1000):
            for entry in entries:
                cursor.delivered(entry)
                ids.append(entry.id)
        assert ids == list(range(given_up + 1, waiting + 1))
        assert cursor.waiting == 0

    asyncio.run(run())


def test_a_chart_that_keeps_failing_does_not_keep_another_charts_alarm_out():
    async def run():
        cursor, _, context = await cursor_before(alarms("a") * 21_000 + alarms("b"))
        heard = []
        for _ in range(100):
            for entry in await cursor.take(1000):
                if entry.chart == "a":
                    cursor.failed(entry)
                else:
                    heard.append(entry.chart)
                    cursor.delivered(entry)
        assert heard == ["b"]
        assert len(context.notices) == 1
        assert context.health.counts["undeliverable"] + cursor.waiting == 21_000

    asyncio.run(run())
