"""What each format version wrote must open whole, and carry on as that version would have.

A folder holds a plant file, design files and a store that was stopped in mid-stream. `rest.jsonl`
has the messages that followed, led by some that it had taken already. `points.jsonl` has the points
that the same version made of the whole stream, in one run.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.support.command import json_lines
from tests.support.daemon import Daemon
from tests.support.waiting import until

VERSIONS = sorted(Path(__file__).parent.glob("v[0-9]*"))


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)
def test_a_stored_plant_opens_whole_and_carries_on(floor, stored):
    daemon = Daemon(floor.folder / "plant", None, {})
    floor.callback(daemon.kill)
    shutil.copytree(stored, daemon.path.parent, dirs_exist_ok=True)
    text = daemon.path.read_text().replace("mqtt://127.0.0.1:1883", floor.broker.url)
    daemon.path.write_text(text.replace("127.0.0.1:8790", f"127.0.0.1:{daemon.port}"))

    before = {row["chart"]: row for row in json_lines("status", daemon.path)}
    assert before["xbar_r"]["alarm"] == "acknowledged"
    assert before["from_history"]["paused"]
    daemon.start()
    rest = lines(stored / "rest.jsonl")
    floor.client().send_all(rest)
    until(lambda: daemon.metric("nextsample_messages_total") == len(rest))

    assert not [n for n in daemon.journal("notice") if n.get("previous")], "a design's hash changed"
    points = json_lines("history", daemon.path)
    for point, expected in zip(points, lines(stored / "points.jsonl"), strict=True):
        assert point["statistics"] == pytest.approx(expected.pop("statistics"))
        assert expected.items() <= point.items()
