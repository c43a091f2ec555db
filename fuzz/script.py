"""Bytes as a script for the pipeline.

Steps are joined by `NEXT`. The first byte of each holds the number of its topic and the flags
below, and the rest is the payload.
"""

import json
import tempfile
from contextlib import closing
from pathlib import Path

from nextsample.protocols.input import Command
from tests.support.checked_pipeline import CheckedPipeline, plant_of
from tests.support.stand_ins import Message

NEXT = b"<next>"
TOPIC, RETAINED, WAIT, RESTART, SAME_COMMIT = 0x0F, 0x10, 0x20, 0x40, 0x80
_MOST_STEPS = 40


def plant(charts, **keys):
    with tempfile.TemporaryDirectory() as folder:
        return plant_of(Path(folder), charts, **keys)


def write(steps):
    """From pairs of a first byte and a payload, as bytes or as a value for JSON."""
    return NEXT.join(
        bytes([head]) + (body if isinstance(body, bytes) else json.dumps(body).encode())
        for head, body in steps
    )


def play(plant, topics, data, pack=lambda number, payload: payload):
    with closing(CheckedPipeline(plant)) as line:
        for step in filter(None, data.split(NEXT)[:_MOST_STEPS]):
            head, number = step[0], (step[0] & TOPIC) % len(topics)
            topic, payload = topics[number], pack(number, step[1:])
            if topic.endswith("/command"):
                line.accept(Command(topic.split("/")[1], payload))
            else:
                line.accept(Message(topic, payload, bool(head & RETAINED)))
            line.wait(2400 if head & WAIT else 0.01)
            if head & RESTART:
                line.restart()
            elif not head & SAME_COMMIT:
                line.commit()
        line.restart()
        line.wait(86400)
        line.commit()
