"""The two ways of loading a consumer: a backlog, and a steady stream."""

import signal
import time
import uuid
from itertools import islice
from typing import NamedTuple

import numpy as np

from benchmarks.rig import cpu_seconds, idle_since, samples
from nextsample.adapters.mqtt.cli_client import temporary_connection
from nextsample.adapters.mqtt.credentials import Credentials
from nextsample.config.mqtt import parse_url

BACKLOG = 50_000
"""The baseline cannot have more than 65,535 replies unconfirmed."""
RATE = 500


class Drained(NamedTuple):
    per_second: float
    cpu_per_sample: float


class Streamed(NamedTuple):
    waits: np.ndarray
    longest_stall: float
    """The most CPU that the consumer has used between two instructions."""
    cpu_per_sample: float


def _gauge(floor, *filters):
    """Our own light client, so that the load takes little of the two cores."""
    return temporary_connection(Credentials(parse_url(floor.broker.url)), filters)


def _until(gauge, condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert not gauge.lost and time.monotonic() < deadline, gauge.lost
        gauge.wait(0.1)


def _send(gauge, messages):
    while chunk := list(islice(messages, 1000)):
        for topic, payload in chunk:
            gauge.publish(topic, payload, 1)
        _until(gauge, lambda: not gauge.unanswered)


def drain(floor, process, charts, finish=None, messages=None, first=0):
    """Freeze a consumer, queue a backlog for it, and time it until its last reply is out."""
    last = f'{{"id": "{uuid.uuid4()}", "value": 8}}'.encode()
    with _gauge(floor, "spc/last/next") as gauge:
        process.send_signal(signal.SIGSTOP)
        _send(gauge, messages or samples(charts, BACKLOG - 1, first))
        _send(gauge, iter([("spc/last/sample", last)]))
        gauge.inbox.clear()
        used, began = cpu_seconds(process), time.perf_counter()
        process.send_signal(signal.SIGCONT)
        if finish is None:
            _until(gauge, lambda: gauge.inbox)
        ended = finish() if finish else time.perf_counter()
    idle_since(process)
    return Drained(BACKLOG / (ended - began), (cpu_seconds(process) - used) / BACKLOG)


def stream(floor, process, charts, seconds=20):
    """Publish at `RATE`, and time each sample until its chart's instruction is back."""
    queue, waiting, latencies = list(samples(charts, RATE * seconds)), {}, []
    cpu_clock, used_by_then = ~process.pid << 3 | 2, []  # as clock_getcpuclockid gives it

    def collect(timeout):
        gauge.wait(timeout)
        if gauge.inbox and waiting:
            used_by_then.append(time.clock_gettime(cpu_clock))
        while gauge.inbox:
            message = gauge.inbox.popleft()
            gauge.acknowledge(message.packet_id)
            now = time.perf_counter()
            # An instruction answers all the samples before it.
            latencies.extend(now - sent for sent in waiting.pop(message.topic, ()))

    with _gauge(floor, "spc/+/next") as gauge:
        retained_by = time.perf_counter() + 1 + charts / 5000
        while time.perf_counter() < retained_by:
            collect(0.05)
        used, began = cpu_seconds(process), time.perf_counter()
        for i, (topic, payload) in enumerate(queue):
            while (left := began + i / RATE - time.perf_counter()) > 0:
                collect(left)
            waiting.setdefault(topic.replace("/sample", "/next"), []).append(time.perf_counter())
            gauge.publish(topic, payload, 1)
        while waiting:
            assert time.perf_counter() < began + seconds + 60, "instructions are missing"
            collect(0.1)
    cpu = (cpu_seconds(process) - used) / len(queue)
    return Streamed(np.array(latencies), np.diff(used_by_then).max(), cpu)
