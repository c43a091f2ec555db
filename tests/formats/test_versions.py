"""What each format version wrote must open whole, and carry on as that version would have.

A folder holds a plant file, design files and a store that was stopped in mid-stream. `rest.jsonl`
has the messages that followed, led by some that it had taken already. `points.jsonl` has the points
that the same version made of the whole stream, in one run.
"""

import json
import shutil
from pathlib import Path

import pytest

from nextsample.config.store import Database
from tests.support.api import PASSWORD, Caller, add_user
from tests.support.command import json_lines
from tests.support.daemon import Daemon
from tests.support.waiting import until

VERSIONS = sorted(Path(__file__).parent.glob("v[0-9]*"))


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def opened(floor, stored):
    daemon = Daemon(floor.folder / "plant", None, {})
    floor.callback(daemon.kill)
    shutil.copytree(stored, daemon.path.parent, dirs_exist_ok=True)
    text = daemon.path.read_text().replace("mqtt://127.0.0.1:1883", floor.broker.url)
    daemon.path.write_text(text.replace("127.0.0.1:8790", f"127.0.0.1:{daemon.port}"))
    return daemon


def on_postgres(daemon, keys):
    daemon.path.write_text(f"{daemon.path.read_text()}store: {json.dumps(keys)}\n")
    daemon.store = Database(**keys)


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)
def test_a_stored_plant_opens_whole_and_carries_on(floor, stored):
    carry_on(floor, opened(floor, stored), stored)


@pytest.mark.parametrize("stored", [VERSIONS[0], VERSIONS[-1]], ids=lambda path: path.name)
def test_it_is_copied_whole_to_postgresql_and_left_as_it_was(floor, stored, store_keys):
    daemon = opened(floor, stored)
    folder, before = daemon.store, json_lines("history", daemon.path, "--what", "alarms")
    on_postgres(daemon, store_keys)
    assert json_lines("copy", folder, daemon.path)[0]["verified"]
    assert (folder / "nextsample.db").read_bytes() == (stored / "state/nextsample.db").read_bytes()
    assert json_lines("history", daemon.path, "--what", "alarms") == before
    carry_on(floor, daemon, stored)


def test_a_database_in_its_first_format_carries_on(floor, postgres, store_keys):
    """The dump has what `v3` has."""
    daemon, dump = opened(floor, VERSIONS[2]), Path(__file__).with_name("postgres-v1.sql")
    postgres.sql(dump.read_text(), database=store_keys["url"].rpartition("/")[2], user="spc")
    on_postgres(daemon, store_keys)
    carry_on(floor, daemon, VERSIONS[2])


def carry_on(floor, daemon, stored):
    told = len(daemon.journal("notice"))
    before = {row["chart"]: row for row in json_lines("status", daemon.path)}
    assert before["xbar_r"]["alarm"] == "acknowledged"
    assert before["from_history"]["paused"]
    daemon.start()
    rest = lines(stored / "rest.jsonl")
    floor.client().send_all(rest)
    until(lambda: daemon.metric("nextsample_messages_total") == len(rest))

    assert not [n for n in daemon.journal("notice")[told:] if n.get("previous")], (
        "a design's hash changed"
    )
    points = json_lines("history", daemon.path)
    for point, expected in zip(points, lines(stored / "points.jsonl"), strict=True):
        assert point["statistics"] == pytest.approx(expected.pop("statistics"))
        assert expected.items() <= point.items()


@pytest.mark.parametrize("stored", VERSIONS, ids=lambda path: path.name)
def test_its_alarms_and_points_can_be_worked_on_by_a_user(floor, stored):
    daemon = opened(floor, stored)
    has_users = bool(json_lines("user", "list", daemon.path))
    if not has_users:
        add_user(daemon, "Kim", password=PASSWORD, badge="04A2B7")
    browser = Caller(daemon.start().address)
    assert (browser.log_in("Kim"), has_users) == (200, stored.name >= "v3")
    assert browser.post("login/operator", {"badge": "04A2B7"})[0] == 200
    for _ in range(100):
        if signals := browser.get("charts/xbar_r")["signals"]:
            void = {"command": "void", "seq": signals[-1]["seq"], "note": "typo"}
            assert browser.post("charts/xbar_r/commands", void)[0] == 200
    assert browser.get("charts/xbar_r")["alarm"] == "normal"


def test_an_imported_plant_is_known_again_by_its_plan(tmp_path):
    shutil.copytree(Path(__file__).with_name("import-v1"), tmp_path, dirs_exist_ok=True)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.yaml")}
    assert len(json_lines("import", "plan.csv", "-o", "plant.yaml", cwd=tmp_path)) == 2
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.yaml")} == before
