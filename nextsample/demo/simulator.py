"""A simulated line. Like a real one, it knows of the daemon only what the topics tell it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import orjson

from nextsample.adapters.mqtt.cli_client import messages, temporary_connection
from nextsample.adapters.mqtt.connection import Connection
from nextsample.adapters.mqtt.credentials import Credentials
from nextsample.config.plant import Plant
from nextsample.config.sources import DEFAULT_PRODUCT
from nextsample.daemon.clock import Clock
from nextsample.monitor.events import Payload

Observer = Callable[[str, str, Payload], None]
"""Told the chart, the last level of the topic (or `shift`), and the payload."""

_HOUR = 3600
_QUIET_AGAIN = 40
_SEED = 1


def _tube(design: Any, rng: np.random.Generator, shifted: bool, asked: Payload) -> Payload:
    mean = np.array(design.mean) + shifted * np.array([0, 0.024, 0])
    parts = rng.multivariate_normal(mean, design.covariance, asked["n"], method="cholesky")
    measured = dict(zip(design.variables, parts.round(4).T.tolist(), strict=True))
    return {"values": {name: measured[name] for name in asked["variables"]}}


def _coating(design: Any, rng: np.random.Generator, shifted: bool, _asked: Payload) -> Payload:
    return {"value": int(rng.poisson(design.mean * (1.8 if shifted else 1)))}


def _bore(design: Any, rng: np.random.Generator, shifted: bool, asked: Payload) -> Payload:
    mean = design.mean + shifted * 1.2 * design.sigma
    return {"values": rng.normal(mean, design.sigma, asked["n"]).round(4).tolist()}


def _filling(design: Any, rng: np.random.Generator, shifted: bool, asked: Payload) -> Payload:
    pack = float(rng.choice([250, 500, 1000]))
    sd = pack * design.cv * (1.7 if shifted else 1)
    return {"values": rng.normal(pack, sd, asked["n"]).round(1).tolist()}


@dataclass
class _Machine:
    measure: Callable[[Any, np.random.Generator, bool, Payload], Payload]
    quiet_samples: int
    fault: str
    cause: str
    action: str
    shifted: bool = False


def _machines() -> dict[str, _Machine]:
    return {
        "tube": _Machine(_tube, 4, "the wall grows thicker", "setup", "re-centred the die"),
        "coating": _Machine(_coating, 8, "dust gets into the booth", "material", "new filter"),
        "bore": _Machine(_bore, 13, "the tool drifts", "tool wear", "changed the insert"),
        "filling": _Machine(_filling, 16, "a valve starts to stick", "setup", "cleaned the valve"),
    }


class Line:
    def __init__(self, plant: Plant, clock: Clock, observe: Observer) -> None:
        self._plant = plant
        self._clock = clock
        self._observe = observe
        self._machines = _machines()
        self._rngs = {name: np.random.default_rng([_SEED, *name.encode()]) for name in plant.charts}
        self._instructions: dict[str, tuple[float, Payload]] = {}
        self._answered: dict[str, int] = {}
        self._tasks: list[tuple[float, str, Payload]] = []

    def run(self, credentials: Credentials, stop: threading.Event) -> None:
        prefix = self._plant.mqtt.prefix
        filters = [f"{prefix}/+/{leaf}" for leaf in ("next", "point", "alarm", "rejected")]
        with temporary_connection(credentials, filters) as connection:
            while not stop.is_set():
                for message in messages(connection, 0.005):
                    *_, chart, leaf = message.topic.split("/")
                    try:
                        self._hear(chart, leaf, orjson.loads(message.payload))
                    except (KeyError, TypeError, ValueError):
                        continue  # the visitor may publish anything
                self._work(connection, prefix)

    def _hear(self, chart: str, leaf: str, body: Payload) -> None:
        machine = self._machines.get(chart)
        if machine and leaf == "next":
            if body["due"] is None:
                self._instructions.pop(chart, None)
                self._answered.pop(chart, None)
            elif body["after_seq"] > self._answered.get(chart, -1):
                self._instructions[chart] = datetime.fromisoformat(body["due"]).timestamp(), body
        elif machine and leaf == "alarm" and body["event"] == "raised":
            now, by = self._clock.now(), {"by": "simulated operator"}
            clear = {"command": "clear", "cause": machine.cause, "action": machine.action}
            self._tasks.append((now + 4 * _HOUR, chart, by | {"command": "acknowledge"}))
            self._tasks.append((now + 8 * _HOUR, chart, by | clear))
            machine.shifted, machine.quiet_samples = False, _QUIET_AGAIN
        if chart in self._plant.charts:
            self._observe(chart, leaf, body)

    def _work(self, connection: Connection, prefix: str) -> None:
        now = self._clock.now()
        for chart, (due, asked) in list(self._instructions.items()):
            if due <= now:
                del self._instructions[chart]
                self._answered[chart] = asked["after_seq"]
                sample = self._sample(chart, asked) | {"time": asked["due"]}
                connection.publish(f"{prefix}/{chart}/sample", orjson.dumps(sample), 1)
        for task in [task for task in self._tasks if task[0] <= now]:
            self._tasks.remove(task)
            connection.publish(f"{prefix}/{task[1]}/command", orjson.dumps(task[2]), 1)

    def _sample(self, chart: str, asked: Payload) -> Payload:
        machine = self._machines[chart]
        if machine.quiet_samples == 0:
            machine.shifted = True
            self._observe(chart, "shift", {"time": asked["due"], "fault": machine.fault})
        machine.quiet_samples -= 1
        design = self._plant.charts[chart].designs[DEFAULT_PRODUCT]
        return machine.measure(design, self._rngs[chart], machine.shifted, asked)
