"""A plant file, and then a few messages to the plant that it gives. Nothing is connected to."""

import io
import json
import tempfile
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

from ruamel.yaml import YAML

from fuzz.mutation import AWKWARD
from fuzz.targets.payloads import ROWS, SOURCES, TIME
from nextsample.config import plant as plant_file
from nextsample.config.functions import Functions
from nextsample.config.sources import Source
from nextsample.errors import UserError
from tests.support.checked_pipeline import CheckedPipeline
from tests.support.designs import COUNT
from tests.support.stand_ins import Message

EXPRESSIONS = [
    *["&v", "[&v]", "x || 99999999999999999999", "x || `NaN`", "r[::0]", "r[*].*", "{a: @}"],
    *["sort_by(r, &v)", "merge(@, v)", "not_null(&v)", "r[?v > m]", "to_string(r)", "text()"],
    *["topic(9)", "latest('a')", "match(v, '(a)|b')", "bits(v, -1)", "!(v)", "sum(`[]`)"],
]
VALUES = [*AWKWARD, *(json.dumps(text).encode() for text in EXPRESSIONS)]
WORDS = [
    *(f"{key}: ".encode() for key in Source.model_fields),
    *(f"{name}(".encode() for name in Functions.FUNCTION_TABLE),
    *[b"&a ", b"*a", b"<<: ", b"? ", b"!!set ", b"!!binary ", b"!!omap ", b"!!float ", b"null"],
    *[b".nan", b".inf", b"1e308", b"1e-320", b"9" * 20, b"0", b"-1", b"999999d", b'"\\ud800"'],
    *[b"[*]", b"[::0]", b" || ", b"&v", b"`[]`", b"@", b'"\\0"', b"%YAML 1.1\n---\n"],
]
PLANT = b"""\
version: 1
mqtt: {url: "mqtts://127.0.0.1:1", protocol: 5, prefix: a/b, keepalive: 9s, tls: {ca: ca.pem}}
http: {listen: "[::1]:1"}
timezone: Europe/Berlin
retention: 30d
clock_tolerance: 1h
calendar: {shifts: [{days: mon-fri, from: "06:00", to: "22:00"}], holidays: [2026-12-25]}
charts:
  a: &a {design: design.yaml, grace: 1m, anchor: "06:30", title: T}
  b:
    <<: *a
    source: {sparkplug: {group: g, node: n, metric: m, trigger: t, primary_host: h}}
"""
MESSAGES = [
    b"7",
    *(json.dumps({"values": [9.5, 10, 10.5, 11, 30, 9, 8, 7][:n]}).encode() for n in (3, 4, 5, 8)),
    json.dumps({"v": 1, "value": 30, "n": 99, "t": TIME, "d": "0164", "r": ROWS}).encode(),
    b'{"values": {"inner": [9, 10], "thickness": [40, 41], "length": [30, 30]}}',
]
_design = plant_file._Loader._design


def _design_within_folder(loader, design, *more):
    if isinstance(design, str) and (design.startswith(("/", "\\")) or ".." in design):
        raise UserError("the design is outside the scratch folder")
    return _design(loader, design, *more)


def _load(data):
    confined = patch.object(plant_file._Loader, "_design", _design_within_folder)
    with tempfile.TemporaryDirectory() as name, confined:
        (Path(name) / "design.yaml").write_text(json.dumps(COUNT))
        path = Path(name) / ("plant.json" if data.startswith(b"{") else "plant.yaml")
        path.write_bytes(data)
        return plant_file.load_plant(path)


def run(data):
    try:
        plant = _load(data)
    except UserError:
        return
    with closing(CheckedPipeline(plant)) as line:
        topics = [f.replace("+", "c").replace("#", "c") for f in line.filters]
        for topic in topics[:4]:
            line.accept(*(Message(topic, payload) for payload in MESSAGES))
        line.restart()
        line.wait(86400)
        line.commit()


def seeds():
    yield PLANT
    for number, (chart, _) in enumerate(SOURCES):
        text = json.dumps({"charts": {"c": chart}}).encode()
        yield text
        if number % 8 == 0:
            YAML(typ="safe", pure=True).dump(json.loads(text), out := io.BytesIO())
            yield out.getvalue()
