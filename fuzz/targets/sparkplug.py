"""An edge node's messages, from their bytes to the commit."""

import gzip
import struct
import zlib
from functools import cache

from fuzz import script
from fuzz.script import NEXT, RESTART, WAIT
from tests.support.designs import COUNT, t2, xbar
from tests.support.sparkplug import (
    WHERE,
    DataType,
    EdgeNode,
    Payload,
    compressed,
    dataset,
    template,
)

TOPICS = [
    *(f"spBv1.0/plant/N{kind}/line1" for kind in ("BIRTH", "DATA", "DEATH")),
    *(f"spBv1.0/plant/D{kind}/line1/gauge" for kind in ("BIRTH", "DATA", "DEATH")),
    "spBv1.0/plant/DBIRTH/line1/other",
    "spBv1.0/plant/DDATA/line1/gauge",
]
DEFLATED = 7
"""On this topic the target compresses the payload, so that mutations get past the checksum."""
TYPES = {
    "bore": DataType.DOUBLE,
    "wall": DataType.FLOAT,
    "parts": DataType.INT16,
    "recipe": DataType.STRING,
    "done": DataType.BOOLEAN,
}
WORDS = [
    NEXT,
    *(name.encode() for name in [*TYPES, "bdSeq", "Quality", "Motor", "Rows", "GZIP"]),
    *(struct.pack("<d", float(x)) for x in ["nan", "inf", "1e308", "5e-324"]),
    *[b"\xff" * 9 + b"\x01", b"\x28\x01", b"\x38\x01"],
]


def _chart(design, metric, source=None, **keys):
    sparkplug = WHERE | {"metric": metric, "rebirth": True} | keys
    return {"design": design, "source": {"sparkplug": sparkplug, **(source or {})}}


@cache
def _plant():
    both = {"inner": "bore", "thickness": "wall"}
    return script.plant(
        {
            "plain": _chart(xbar(), "bore", {"scale": 2, "missing": [-1]}, product="recipe"),
            "counted": _chart(t2(), both, trigger="parts"),
            "flagged": _chart(xbar(), "wall", trigger="done"),
            "gathered": _chart(t2(2), both, {"sampling": "collect"}),
            "total": _chart(COUNT, "parts", {"totals": True}),
            "member": _chart(xbar(), "Motor/Amps"),
            "column": _chart(xbar(2), "Rows/x", {"sampling": "collect"}),
            "table": _chart(xbar(2), "Rows"),
            "node": _chart(xbar(), "bore", device=None),
        }
    )


def _pack(number, payload):
    return compressed(zlib.compress(payload)) if number == DEFLATED else payload


def run(data):
    script.play(_plant(), TOPICS, data, _pack)


def _parts(node):
    node.data(bore=1.5, parts=2, recipe="A")
    node.data(wall=2.5, parts=-3, done=True)
    node.publish("DDATA", [node.metric("bore", 1.0, quality=0), node.metric("wall", None)])
    node.publish("NDATA", [node.metric("bore", 1.0, birth=True)])


def _history(node):
    node.history("07:00", bore=1.0, wall=2.0, parts=7)
    node.publish("DDEATH")
    node.death()
    node.data(bore=2.0)


def _gap(node):
    node.seq += 3
    node.data(bore=1.0, parts=5)
    node.named(bore=2.0, parts=6)


def _structures(node):
    amps = Payload.Metric(name="Amps", alias=9, datatype=DataType.DOUBLE, double_value=1)
    rows = dataset({"x": [1.0, 2.0], "tag": ["a", "b"]}, name="Rows")
    node.publish("DBIRTH", [template(amps, name="Motor", alias=8), rows])
    node.publish("DDATA", [template(Payload.Metric(alias=9, double_value=2), alias=8), rows])
    array = Payload.Metric(name="Rows", datatype=30, bytes_value=struct.pack("<2f", 1, 2))
    node.publish("DDATA", [Payload.Metric(name="Motor", is_null=True), array])


def _compressed(node):
    node.pack = lambda encoded: compressed(gzip.compress(encoded, mtime=0), "GZIP")
    node.data(bore=1.0)


def seeds():
    for story in (_parts, _history, _gap, _structures, _compressed):
        node = EdgeNode(None, TYPES)
        with node.withheld() as messages:
            node.birth(bore=1.0, wall=2.0, parts=1, done=False)
            story(node)
        steps = [(TOPICS.index(topic), payload) for topic, payload in messages]
        yield script.write(steps)
        yield script.write([(head | WAIT | RESTART, payload) for head, payload in steps])
        yield script.write([*steps[:-2], steps[-1], steps[-2], steps[-1]])
        if story is _parts:
            yield script.write([*steps[:2], (DEFLATED, steps[2][1])])
