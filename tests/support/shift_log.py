"""The decoder and the engine on a clock that the test owns, with the store replaced by a dict."""

import json
from datetime import datetime

import orjson

from nextsample.config.plant import load_plant
from nextsample.daemon.router import Router
from nextsample.monitor.commands import Order
from nextsample.monitor.duplicates import first_identities
from nextsample.monitor.engine import Engine

DAY = "2026-03-02"
"""A Monday."""


def at(time):
    """Epoch seconds of `08:00` on DAY, or of a whole UTC date and time."""
    text = time if "T" in time else f"{DAY}T{time}"
    return datetime.fromisoformat(text.removesuffix("Z") + "Z").timestamp()


def iso(time):
    return datetime.fromisoformat(time if "T" in time else f"{DAY}T{time}").isoformat() + "Z"


class Line:
    """A plant with one chart, `c`, unless `charts` says otherwise."""

    def __init__(self, folder, chart=None, start="06:00", **plant):
        self._path = folder / "plant.json"
        self.plant = {"charts": {"c": chart}, **plant}
        self.records, self.seen, self.events = {}, {}, []
        self.now, self.stations = at(start), {}
        self.restart()

    def restart(self):
        self._path.write_text(json.dumps(self.plant))
        plant = load_plant(self._path)
        records = {key: orjson.loads(value) for key, value in self.records.items()}
        self.engine = Engine(plant, records, self.seen, self.now)
        self.router = Router(plant, records)
        return self._commit()

    def _commit(self):
        changes = self.engine.take()
        for key, value in (*self.engine.records(changes), *self.router.records()):
            self.records[key] = orjson.dumps(value)
        changes.events = [event for event in changes.events if event.kind != "checkpoint"]
        for event in changes.events:
            event.payload = orjson.loads(orjson.dumps(event.payload))
        self.events += changes.events
        self.stations |= changes.stations
        return changes.events

    def until(self, time):
        self.now = at(time)
        self.engine.tick(self.now)
        return self._commit()

    def send(self, payload, topic="spc/c/sample", retained=False):
        if not isinstance(payload, bytes):
            payload = (payload if isinstance(payload, str) else json.dumps(payload)).encode()
        deliveries = self.router.deliveries(topic, payload, retained) or []
        first_identities(deliveries)
        self.engine.receive(deliveries, self.now)
        return self._commit()

    def sample(self, time, payload, topic="spc/c/sample"):
        self.now = at(time)
        return self.send(payload, topic)

    def command(self, time, command, chart="c", **fields):
        self.now = at(time) if time else self.now
        body = {"command": command, **fields}
        self.engine.command(chart, Order(body, json.dumps(body).encode()), self.now)
        return next(event.payload for event in self._commit() if event.kind == "reply")

    def step_clock(self, seconds):
        self.now += seconds
        self.engine.clock_stepped(seconds, self.now)
        return self._commit()

    def of(self, kind, chart="c"):
        return [e.payload for e in self.events if e.kind == kind and e.chart == chart]

    def notices(self, event):
        return [notice for notice in self.of("notice") if notice["event"] == event]

    @property
    def points(self):
        return self.of("point")

    @property
    def means(self):
        return [point["statistics"]["mean"] for point in self.points]

    @property
    def reasons(self):
        return [rejection["reason"] for rejection in self.of("rejected")]

    @property
    def chart(self):
        return self.engine.charts["c"]

    @property
    def next(self):
        return orjson.loads(orjson.dumps(self.engine.views["c"].next_payload()))

    @property
    def summary(self):
        return self.engine.views["c"].summary()

    @property
    def due(self):
        return self.next["due"]

    @property
    def state(self):
        return self.engine.views["c"].state_payload()

    @property
    def chart_state(self):
        """All that bad input must leave alone."""
        products = [orjson.dumps(product.save()) for product in self.chart.products.values()]
        return products, self.next, self.state
