"""The shortcuts that a large plant needs change nothing that its users see."""

import json
import shutil

from nextsample.daemon.local import status as local_status
from tests.support.command import json_lines, nextsample
from tests.support.designs import COUNT, CUSUM, SIGNAL, xbar
from tests.support.waiting import until

CHARTS = 700


def scaled(scale):
    """A reading of 1 is on target only if source and design are of one version."""
    design = {"kind": "individuals", "mean": scale, "sigma": 0.1, "interval": "1h"}
    return {"design": design, "source": {"scale": scale}}


def test_a_reload_in_steps_never_charts_by_half_a_change_and_keeps_the_rest(floor):
    steady = {"sums": {"design": CUSUM}, "press": {"design": COUNT, "per": "machine"}}
    stations = {"mill": {"charts": ["c1", "c698"], "round": {"short": "6m", "long": "1h"}}}
    daemon = floor.daemon(steady | {f"c{i}": scaled(1) for i in range(CHARTS)}, stations=stations)
    daemon.start()
    spy, drifted = floor.client("spc/notice"), {"values": [8.5, 10, 11.5]}
    spy.send_all([("spc/sums/sample", json.dumps(drifted))])
    spy.send("spc/press/sample", json.dumps(SIGNAL | {"machine": "M7"}))
    until(lambda: daemon.journal("alarm", "press_M7"))
    daemon.plant["charts"] = steady | {f"c{i}": scaled(5) for i in range(1, CHARTS + 300)}
    daemon.write()
    daemon.reload()
    sent = 0
    while not spy.all("spc/notice"):
        spy.send_all([(f"spc/c{i}/sample", "1") for i in range(1, CHARTS, 41)])
        sent += len(range(1, CHARTS, 41))
        until(lambda: len(daemon.journal("point")) == sent + 2)  # noqa: B023
    assert [x["event"] for x in spy.all("spc/notice")] == ["reloaded"]
    spy.send("spc/sums/sample", json.dumps(drifted))
    first, second = until(lambda: (x := daemon.journal("point", "sums"))[1:] and x)
    assert second["statistics"]["upper"] > first["statistics"]["upper"] > 0
    assert {alarm["chart"] for alarm in daemon.journal("alarm")} == {"press_M7"}
    told = [(x["chart"], x["event"]) for x in daemon.journal("notice") if x.get("previous")]
    assert sorted(told) == sorted((f"c{i}", "design") for i in range(1, CHARTS))
    running = json_lines("status", daemon.path)
    assert len(running) == CHARTS + 301 and running[0]["chart"] == "press_M7"
    daemon.stop()
    assert json_lines("status", daemon.path) == [row | {"running": False} for row in running]


def test_status_and_commands_follow_the_daemon_while_its_files_are_edited(floor):
    charts = {"a": {"design": "a.yaml"}, "b": {"design": COUNT}}
    daemon = floor.daemon(charts, timezone="Asia/Seoul")
    (design := daemon.path.with_name("a.yaml")).write_text(json.dumps(xbar()))
    daemon.start()
    floor.client().send("spc/b/sample", json.dumps(SIGNAL))
    until(lambda: daemon.journal("alarm"))
    copy = shutil.copy(daemon.path, daemon.path.with_name("copy.yaml"))
    assert local_status.ask(daemon.path) and not local_status.ask(copy)
    assert nextsample("status", daemon.path).stdout == nextsample("status", copy).stdout
    assert "nothing was reloaded" in nextsample("reload", copy, status=2).stderr
    design.write_text(json.dumps(xbar(mean=1)))
    assert "but not yet loaded: a\n" in nextsample("status", daemon.path).stdout

    charts["renamed"] = charts.pop("b")
    daemon.write()
    rows = [(x["chart"], x["alarm"], x["not_loaded"]) for x in json_lines("status", daemon.path)]
    assert rows == [("b", "active", True), ("a", "normal", True)]
    daemon.path.write_text(daemon.path.read_text().replace("renamed:", "renamed: ["))
    assert "now has a mistake" in nextsample("status", daemon.path).stdout
    assert json_lines("acknowledge", daemon.path, "--chart", "b")[0]["ok"]
    daemon.write()
    assert "removed with an alarm standing: b" in nextsample("reload", daemon.path).stdout
    assert not list(daemon.store.glob("request-*"))


def test_check_warns_of_a_name_that_yaml_respells_and_not_of_an_anchor_used_again(tmp_path):
    entries = "".join(f"  {x}: {{design: &d {json.dumps(COUNT)}}}\n" for x in ("4.10", 7, "'010'"))
    (path := tmp_path / "plant.yaml").write_text(f"charts:\n{entries}")
    (warning,) = (x for x in nextsample("check", path).stderr.splitlines() if "NATS" not in x)
    assert "read as the number 4.1:" in warning
