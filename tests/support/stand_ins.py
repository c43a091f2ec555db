"""A store, an input and an output that share no code with SQLite or MQTT."""

import asyncio
import json
import math
from collections import deque
from contextlib import nullcontext
from typing import NamedTuple

from nextsample.monitor.records import chart_of
from nextsample.protocols.cursor import Cursor
from nextsample.protocols.input import Command
from nextsample.protocols.store import RECEIPTS_KEPT, URGENT, Entry, Unavailable


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False


def item(topic, body):
    """What an input makes of a message under the prefix `spc`."""
    payload = (body if isinstance(body, str) else json.dumps(body)).encode()
    is_command = topic.endswith("/command")
    return Command(topic.split("/")[1], payload) if is_command else Message(topic, payload)


class RemoteStore:
    """Each call lets the loop run. It waits while `open` is clear, and fails while `down`."""

    def __init__(self):
        self.open, self.down = asyncio.Event(), False
        self.open.set()
        self._records, self._designs, self._positions, self._seen = {}, {}, {}, {}
        self._rows, self._receipts, self._last = {}, deque(maxlen=RECEIPTS_KEPT), 0

    async def _reach(self):
        await asyncio.sleep(0)
        await self.open.wait()
        if self.down:
            raise Unavailable("the store is down")

    async def records(self, without=()):
        await self._reach()
        return {k: v for k, v in _Journal(self).records().items() if chart_of(k) not in without}

    async def receipts(self):
        return list(self._receipts)

    async def known(self, identities):
        await self._reach()
        return {key: self._seen[key][0] for key in identities if key in self._seen}

    async def commit(self, transaction):
        await self._reach()
        for entry in transaction.journal:
            self._last += 1
            self._rows[self._last] = (transaction.now, entry)
        self._records |= transaction.records
        for name, design in transaction.designs.items():
            self._designs.setdefault(name, (transaction.now, json.loads(design)))
        self._seen |= {key: (note, transaction.now) for key, note in transaction.identities.items()}
        self._receipts += transaction.receipts
        self._positions |= transaction.positions

    async def position(self, output, priority):
        position = self._positions.get((output, priority), self._last)
        return position, len(await self.entries_after(position, priority, None))

    async def entries_after(self, position, priority, most):
        await self._reach()
        return self.select(lambda i, e: i > position and e.priority == priority)[:most]

    async def entries_before(self, before, chart, kinds, most):
        await self._reach()
        up_to = before and before - 1
        return list(_Journal(self).entries(chart, kinds, up_to=up_to, newest_first=True))[:most]

    async def prune(self, before, now):
        for number, (recorded, entry) in list(self._rows.items()):
            behind = [p for (_, its), p in self._positions.items() if its == entry.priority]
            if recorded < before and number <= min(behind, default=number):
                del self._rows[number]
        self._seen = {key: both for key, both in self._seen.items() if both[1] >= before}
        return False

    def select(self, fits):
        rows = ((i, e) for i, (_, e) in self._rows.items() if fits(i, e))
        return [Entry(i, e.chart, e.kind, bytes(e.payload)) for i, e in rows]

    def size(self):
        return 0

    def journal(self):
        return nullcontext(_Journal(self))


class _Journal:
    def __init__(self, store):
        self._store = store

    def records(self):
        return {key: json.loads(value) for key, value in self._store._records.items()}

    def designs(self):
        return ((name, *rest) for name, rest in self._store._designs.items())

    def last_id(self):
        return max(self._store._rows, default=0)

    def point_after(self, chart, seq):
        later = self._store.select(lambda _, e: e.chart == chart and (e.seq or 0) > seq)
        return later[0].id if later else None

    def entries(
        self,
        chart,
        kinds,
        *,
        since=-math.inf,
        until=math.inf,
        after=0,
        up_to=None,
        newest_first=False,
    ):
        found = self._store.select(
            lambda i, e: (
                chart in (None, e.chart)
                and e.kind in kinds
                and since <= e.time < until
                and i > after
                and (up_to is None or i <= up_to)
            )
        )
        return iter(found[::-1] if newest_first else found)


class Hand:
    """An input that a test feeds."""

    has_more = False

    def __init__(self, context):
        self._context, self._waiting, self._taken, self.acknowledged = context, [], [], []

    def put(self, *items):
        self._waiting += items
        self._context.awake.set()

    async def run(self):
        await asyncio.Event().wait()

    def listen(self, filters):
        self.filters = filters

    def read(self):
        return len(self._waiting)

    def take(self):
        items, self._waiting = self._waiting, []
        self._taken += items
        return items

    def acknowledge(self):
        self.acknowledged += self._taken
        self._taken = []


class Pager:
    """An output of alarms and replies. `answer` gives None, "later", or why it never will."""

    is_idle = True

    def __init__(self, name, store, context):
        self.cursors = [Cursor(name, URGENT, store, context)]
        self.heard, self.answer = [], lambda body: None

    def committed(self, batch):
        pass

    async def send(self, charts, backlog):
        (cursor,) = self.cursors
        for entry in await cursor.take(100):
            answer = self.answer(body := json.loads(entry.payload))
            if answer is None:
                self.heard.append(body)
                cursor.delivered(entry)
            elif answer == "later":
                cursor.failed(entry)
            else:
                cursor.set_aside(entry, answer)
