"""A design with steps, and the saved state of its predictions and audit, as first written.

`stopped.json` has the chart's records in mid-stream, the samples that followed, and the limits and
the audit that an unbroken run had for those.
"""

import json
from pathlib import Path

import orjson
from pytest import approx

from tests.support.shift_log import Line

STORED = Path(__file__).with_name("steps-v1")


def test_it_keeps_its_hash_and_carries_on(tmp_path):
    stopped = json.loads((STORED / "stopped.json").read_text())
    line = Line(tmp_path, {"design": str(STORED / "design.yaml")})
    line.now = stopped["now"]
    line.records = {key: orjson.dumps(value) for key, value in stopped["records"].items()}
    assert line.restart() == []
    for values, limits in zip(stopped["rest"], stopped["limits"], strict=True):
        line.now += 3600
        line.send({"values": values})
        assert line.points[-1]["limits"] == approx(limits)
    assert stopped["promise"].items() <= line.summary["promise"].items()
