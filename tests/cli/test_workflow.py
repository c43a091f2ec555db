"""The commands that people use beside a running daemon."""

import csv
import io
import json
import subprocess

import pytest

from tests.support.command import NEXTSAMPLE, json_lines, nextsample
from tests.support.designs import CENTRAL, COUNT, SIGNAL, xbar
from tests.support.waiting import until

FORMULA = '=HYPERLINK("x");+1'


@pytest.fixture
def spy(floor):
    return floor.client("spc/#")


@pytest.fixture
def daemon(floor, spy):
    charts = {"bore": {"design": xbar()}, "c": {"design": COUNT}}
    return floor.daemon(charts, causes=["dust"], timezone="Europe/Berlin").start()


def test_an_alarm_from_start_to_end(daemon, spy):
    def command(name, *flags, status=0):
        return nextsample(name, daemon.path, "--chart", "c", *flags, status=status)

    assert "there is no alarm" in command("acknowledge", status=2).stderr
    spy.send("spc/c/sample", SIGNAL)
    spy.wait("spc/c/alarm")
    overview = nextsample("status", daemon.path).stdout.splitlines()
    assert overview[2].split()[:3] == ["c", "ALARM", "1"]
    assert "Too many defects" in overview[3]

    assert json.loads(command("acknowledge", "--by", "lead", "--json").stdout)["by"] == "lead"
    assert "causes: dust" in command("clear", status=2).stderr
    command("shelve", "--for", "2h")
    command("unshelve")
    command("clear", "--cause", "dust", "--action", "new filter")
    command("pause")
    assert json_lines("status", daemon.path)[1]["condition"] == "paused"
    command("resume")

    journalled = json_lines("history", daemon.path, "--what", "commands")
    assert [entry["ok"] for entry in journalled] == [False, True, False] + [True] * 5
    assert all(entry["by"] and entry["time"] for entry in journalled)
    assert "action: new filter" in nextsample("history", daemon.path, "--what", "alarms").stdout

    daemon.stop()
    assert "nothing was sent" in command("pause", status=2).stderr
    assert "NOT RUNNING" in nextsample("status", daemon.path).stdout


def test_history_by_time_range_is_safe_in_a_spreadsheet(daemon, spy, tmp_path):
    for hour, value in [(7, -1.5), (8, -2.5), (9, -3.5)]:
        sample = {"value": value, "time": f"2026-03-02T0{hour}:00:00Z", "context": {"lot": FORMULA}}
        spy.send("spc/bore/sample", sample | {"id": f"@{hour}"})
    spy.send("spc/bore/sample", "-2+3")
    spy.wait("spc/bore/rejected")

    def rows(*flags):
        text = nextsample("history", daemon.path, "--chart", "bore", "--csv", *flags).stdout
        return list(csv.DictReader(io.StringIO(text)))

    (row,) = rows("--since", "2026-03-02T09:00", "--until", "2026-03-02T09:00Z")
    assert (row["statistics.mean"], row["sample_id"]) == ("-2.5", "'@8")
    assert row["context.lot"] == "'=HYPERLINK(\"x\");'+1"
    assert rows("--what", "rejections", "--since", "1h")[0]["excerpt"] == "'-2+3"
    assert rows("--what", "alarms") == []

    nextsample("history", daemon.path, "-o", tmp_path / "all.csv")
    assert (tmp_path / "all.csv").read_bytes().startswith(b"\xef\xbb\xbfchart,seq,time")
    assert (
        "did you mean bore" in nextsample("history", daemon.path, "--chart", "bor", status=2).stderr
    )


def test_a_backup_of_a_running_daemon_restores_whole(floor, daemon, spy, tmp_path):
    spy.send("spc/c/sample", SIGNAL | {"id": "one"})
    spy.wait("spc/c/alarm")
    copy = tmp_path / "copy.db"
    nextsample("backup", daemon.path, copy)
    assert "exists" in nextsample("backup", daemon.path, copy, status=2).stderr
    daemon.stop()

    restored = floor.daemon(daemon.plant["charts"])
    restored.store.mkdir()
    copy.rename(restored.store / "nextsample.db")
    restored.start()
    spy.send_all([("spc/c/sample", SIGNAL | {"id": "one"}), ("spc/c/sample", CENTRAL)])
    spy.wait("spc/c/next", after_seq=2)
    assert [point["statistics"]["count"] for point in restored.journal("point")] == [25, 8]
    assert restored.metric("nextsample_alarm_active", chart="c") == 1


def test_listening_explains_each_message_and_leaves_the_daemon_alone(floor, spy):
    charts = {"c": {"design": COUNT, "source": {"topic": "cell/+", "value": "defects"}}}
    daemon = floor.daemon(charts | {"idle": {"design": COUNT}}).start()
    listeners = [
        subprocess.Popen(
            [*NEXTSAMPLE, "check", daemon.path, "--listen", "4s", *flags],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        for flags in (["--json"], [])
    ]
    for listener in listeners:
        assert "Listening to cell/+" in listener.stderr.readline()
    spy.send_all(("cell/1", body) for body in [{"defects": 7}, {"defects": "7,0"}, {"other": 1}])
    spy.send("spc/idel/sample", "7")
    as_json, as_text = (listener.communicate(timeout=60)[0] for listener in listeners)

    good, bad, other, stray, *totals = map(json.loads, as_json.splitlines())
    assert totals[0]["proposals"][0]["sources"][0]["source"]["decimal"] == ","
    assert good["charts"][0]["readings"][0]["value"] == 7
    assert "decimal" in bad["charts"][0]["events"][0]["payload"]["detail"]
    assert (other["charts"][0]["passed_over"], stray["routed"]) == (1, False)
    assert [total["messages"] for total in totals] == [3, 0]
    for words in ('c: reads {"value":7}', "rejected (not_a_number)", "idle: nothing arrived"):
        assert words in as_text
    until(lambda: daemon.metric("nextsample_messages_total") == 4)
    assert daemon.metric("nextsample_broker_connections_total") == 1


def test_check_needs_no_broker_and_makes_no_store(floor):
    daemon = floor.daemon({"c": {"design": COUNT}}, url=floor.mosquitto().url)
    assert "is OK: 1 chart" in nextsample("check", daemon.path).stdout
    assert json_lines("check", daemon.path)[0]["limits"]["ucl"] == 19
    assert "refused" in nextsample("check", daemon.path, "--listen", "1s", status=2).stderr
    assert "no store" in nextsample("history", daemon.path, status=2).stderr
    assert not daemon.store.exists()
    daemon.path.write_text("chart: {}")
    assert "plant.yaml:1" in nextsample("check", daemon.path, status=2).stderr
