"""What plants really send, through Mosquitto and the daemon. Each case has a chart of its name."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

from nextsample.adapters.store.sqlite.reader import open_journal
from tests.support.command import NEXTSAMPLE, json_lines, nextsample
from tests.support.designs import COUNT, CUSUM, SIGNAL, t2, xbar
from tests.support.floor import Floor
from tests.support.needs import program
from tests.support.waiting import until

NOW = round(time.time())
P = {"kind": "p", "p": 0.1, "n": 4, "interval": "1h"}
R = {"kind": "xbar_r", "mean": 12, "sigma": 1, "n": 4, "interval": "1h"}
PART = "values[?id=='Part'].v | [0]"

# The chart, the messages (on the topic of its name, or as a pair), the samples charted, and the
# reasons of its rejections and events of its notices.
CASES = {
    "long-lot": (
        {"source": {"value": "v", "context": {"lot": "to_number(lot)"}}},
        [{"v": 1, "lot": "12345678901234567890123"}, {"v": 2, "lot": "7"}],
        [2],
        ["malformed"],
    ),
    "large-context": (
        {"design": xbar(5), "sampling": "collect"},
        [{"values": [1] * 10_000, "context": "x" * 900_000}],
        [[1] * 5] * 2000,
        ["no_context"],
    ),
    "many-tags": (
        {"source": {"items": "values[?id=='x']", "value": "v", "product": PART}},
        [{"values": [{"id": "x", "v": 1}] * 4000 + [{"id": "Part", "v": "A"}]}],
        [1] * 4000,
        [],
    ),
    "ids-restart": (
        {},
        [{"id": i, "value": v} for i, v in [(1, 12.0), (2, 12.1), (1, 19.0), (1, 19.0)]],
        [12.0, 12.1, 19.0],
        ["id_reused"],
    ),
    "device-id": ({}, [{"id": "gauge-3", "value": v} for v in (1, 2, 3)], [1, 2, 3], ["id_reused"]),
    "cavities": (
        {"source": {"items": "@", "value": "v", "time": "t"}},
        [[{"v": v, "t": NOW} for v in (12.1, 12.1, 12.3, 11.9)]] * 2,
        [12.1, 12.1, 12.3, 11.9],
        ["bad_input"],
    ),
    "new-seq": ({}, [{"value": 1, "time": NOW, "seq": seq} for seq in (1, 2, 3)], [1], []),
    "two-sources": (
        {
            "design": t2(),
            "source": [{"id": "msg", "value": {v: v}} for v in ("inner", "thickness")],
        },
        [{"msg": i, "inner": 0, "thickness": 0.5} for i in (1, 2)],
        [{"inner": [0], "thickness": [0.5]}] * 2,
        [],
    ),
    "bad-pair": (
        {"design": CUSUM | {"n": 2}, "sampling": "collect"},
        [{"id": 1, "values": [10, 10.5, 0, 0, 20, 21]}] * 2,
        [[10, 10.5], [20, 21]],
        ["out_of_range"],
    ),
    "ahead": (
        {"design": xbar(interval="1ms"), "sampling": "tap", "grace": "1h"},
        [{"value": 1, "time": NOW + 23 * 3600}, None, {"value": 2}],
        [[1], [2]],
        ["clock"],
    ),
    "misspelt-time": (
        {"source": {"value": "v", "time": "ts"}},
        [{"v": 1, "TS": NOW}],
        [1],
        ["no_time"],
    ),
    "two-machines": (
        {"source": {"topic": "m/+/t"}},
        [("m/1/t", "1"), ("m/2/t", "2")],
        [1, 2],
        ["mixed_sources"],
    ),
    "sensor-fault": (
        {"source": {"value": "v"}},
        [{"v": 1}, *[{"error": "sensor fault"}] * 3],
        [1],
        ["bad_input"],
    ),
    "summary": ({"design": R}, [{"mean": 12.1, "range": 1.5, "n": 4}], [12.1], []),
    "outer-quality": (
        {"source": {"items": "r", "value": "v", "good": "state == 'run'"}},
        [{"state": "run", "r": [{"v": 1}]}],
        [1],
        [],
    ),
    "nan": ({"source": {"value": "a"}}, ['{"a": 12.0, "b": nan}'], [12], []),
    "scale": (
        {"source": {"value": r"match(text(), '^ST,GS,([-+\d.]+)')"}},
        ["US,GS,+0012.30 g", "ST,GS,+0012.34 g"],
        [12.34],
        [],
    ),
    "io-link": ({"source": {"value": "bits(d, 16, 16)"}}, [{"d": "01640003"}], [356], []),
    "binary": ({"source": {"value": "word(bytes(), 'uint16')"}}, [b"\0\x35"], [53], []),
    "binary-unasked": ({}, [b"\0\x35"], [], ["malformed"]),
    "inner-json": ({"source": {"value": "json(data).v"}}, [{"data": '{"v": 12.1}'}], [12.1], []),
    "pass-fail": ({"design": P, "sampling": "collect"}, ["true", *["false"] * 3], [1], []),
    "totals": (
        {"design": P, "source": {"value": "bad", "n": "all", "totals": True}},
        [{"all": n, "bad": bad} for n, bad in [(1000, 90), (1100, 99), (50, 4)]],
        [9, 4],
        [],
    ),
    "own-quality": (
        {"source": {"value": "v", "good": "q", "good_codes": 0}},
        [{"v": 1, "q": 0}, {"v": 2, "q": 1}],
        [1],
        ["bad_quality"],
    ),
    "other-topics": (
        {"source": {"trigger": "latest('count')", "product": "latest('recipe')"}},
        [("recipe", "A"), "5", "6", ("count", "1"), ("count", "1"), ("count", "2")],
        [6, 6],
        [],
    ),
}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    with Floor(tmp_path_factory.mktemp("floor")) as floor:
        charts = {name: {"design": xbar()} | case[0] for name, case in CASES.items()}
        daemon, gauge, sent = floor.daemon(charts).start(), floor.client(), 0
        for name, (_, messages, _, _) in CASES.items():
            for message in messages:
                if message is None:
                    until(lambda n=sent: daemon.metric("nextsample_messages_total") == n)
                    continue
                gauge.send(
                    *message if isinstance(message, tuple) else (f"spc/{name}/sample", message)
                )
                sent += 1
        until(lambda: daemon.metric("nextsample_messages_total") == sent)
        yield daemon


def test_each_input_gives_its_right_result(plant):
    for name, (_, _, samples, complaints) in CASES.items():
        charted = [next(iter(point["sample"].values())) for point in plant.journal("point", name)]
        told = [rejection["reason"] for rejection in plant.journal("rejected", name)]
        told += [notice["event"] for notice in plant.journal("notice", name)[1:]]
        assert (charted, told) == (samples, complaints), name
    assert plant.metric("nextsample_internal_errors_total") == 0


def test_the_account_shows_in_status_and_the_metrics(plant):
    rows = {row["chart"]: row for row in json_lines("status", plant.path)}
    assert rows["sensor-fault"]["condition"] == "bad_input"
    assert rows["ids-restart"]["input"] == {
        "received": 4,
        "charted": 3,
        "collected": 0,
        "rejected": 0,
        "duplicate": 1,
        "passed_over": 0,
        "reasons": {"duplicate/id": 1},
    }
    assert (
        "Received 4: 1 charted, 3 passed over (3 no_value)"
        in nextsample("status", plant.path).stdout
    )
    labels = {"chart": "sensor-fault"}
    assert plant.metric("nextsample_bad_input", **labels) == 1
    assert plant.metric("nextsample_received_total", **labels) == 4
    assert plant.metric("nextsample_outcomes_total", outcome="charted", **labels) == 1
    assert (
        plant.metric("nextsample_unused_total", outcome="passed_over", reason="no_value", **labels)
        == 3
    )


def test_machines_get_charts_that_outlive_a_kill_and_take_commands(floor):
    chart = {"design": COUNT, "source": {"topic": "plant/+/defects"}, "per": "topic(1)"}
    spy, daemon = floor.client("spc/#"), floor.daemon({"oven": chart}).start()
    spy.send_all([("plant/M7/defects", SIGNAL), ("plant/M8/defects", "8")])
    spy.wait("spc/oven_M8/next", after_seq=1)
    daemon.kill()
    daemon.start()
    assert [row["chart"] for row in json_lines("status", daemon.path)] == ["oven_M7", "oven_M8"]
    assert daemon.metric("nextsample_alarm_active", chart="oven_M7") == 1
    nextsample("clear", daemon.path, "--chart", "oven_M7")
    assert len(json_lines("history", daemon.path, "--chart", "oven_M8")) == 1
    nextsample("forget", daemon.path, "--chart", "oven_M8")
    until(lambda: ("spc/oven_M8/next", b"", False) in spy.heard)
    late = floor.client("spc/+/next")
    late.send("spc/end/next", "{}")
    late.wait("spc/end/next")
    assert [heard.topic for heard in late.heard] == ["spc/oven_M7/next", "spc/end/next"]


def test_a_message_that_meets_a_fault_is_set_aside_listed_and_shown(floor):
    faulty = (
        "from nextsample import VsiC; step = VsiC.step\n"
        "VsiC.step = lambda chart, state, n: step(chart, state, n) if n != 13 else 1 / 0\n"
        "from nextsample.cli.main import main; main()"
    )
    spy = floor.client("spc/#")
    daemon = floor.daemon({"c": {"design": COUNT}}).start(command=[sys.executable, "-c", faulty])
    spy.send_all(("spc/c/sample", count) for count in ("8", "13", "junk", "9"))
    spy.wait("spc/c/next", after_seq=2)
    daemon.stop()
    daemon.start()
    (entry,) = json_lines("history", daemon.path, "--what", "set-aside")
    assert (entry["reason"], entry["payload_base64"]) == ("internal_error", "MTM=")
    until(lambda: "ZeroDivisionError" in daemon.get("/healthz")[1])
    assert daemon.get("/readyz")[0] == 200
    assert "was set aside" in nextsample("status", daemon.path).stdout
    assert daemon.metric("nextsample_messages_total") == 0


def test_a_silent_chart_turns_overdue_under_a_long_backlog(floor):
    charts = {
        "busy": {"design": xbar(), "source": {"items": "@"}},
        "c": {"design": xbar(interval="1s")},
    }
    spy, daemon = floor.client("spc/c/#"), floor.daemon(charts).start()
    daemon.process.send_signal(signal.SIGSTOP)
    # At the head of the backlog, so that the next falls due within it however long sending takes.
    spy.send_all([("spc/c/sample", "1"), *[("spc/busy/sample", [1.5] * 1000)] * 400])
    daemon.process.send_signal(signal.SIGCONT)
    spy.wait("spc/c/point")
    with open_journal(daemon.store) as journal:
        (point,) = journal.entries("c", ["point"])
        (overdue,) = until(lambda: list(journal.entries("c", ["notice"], after=point.id)))
        assert json.loads(overdue.payload)["event"] == "overdue"
        until(lambda: journal.last_id() > overdue.id + 20_000, "points after the notice")


def without_privileges():
    """A command line to which file permissions apply, even as root."""
    caps = "-dac_override,-dac_read_search"
    return (
        [program("setpriv"), f"--bounding-set={caps}", *NEXTSAMPLE]
        if os.geteuid() == 0
        else NEXTSAMPLE
    )


def test_a_user_who_may_only_read_gets_status_and_history(floor):
    def run(command):
        result = subprocess.run(
            [*without_privileges(), command, daemon.path, "--json"], capture_output=True
        )
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    spy, daemon = floor.client("spc/#"), floor.daemon({"c": {"design": COUNT}}).start()
    spy.send("spc/c/sample", SIGNAL)
    spy.wait("spc/c/alarm")
    for running in (True, False):
        for path in [*daemon.store.iterdir(), daemon.store]:
            path.chmod(0o555)
        assert (run("status")["running"], run("history")["signal"]) == (running, True)
        daemon.store.chmod(0o755)
        daemon.stop()


def test_a_reload_that_names_an_unreadable_folder_leaves_the_old_plant(floor):
    daemon = floor.daemon({"c": {"design": COUNT}}).start(command=without_privileges())
    (daemon.path.parent / "locked").mkdir(mode=0)
    daemon.plant["charts"]["d"] = {"design": "locked/d.yaml"}
    daemon.write()
    assert "locked/d.yaml" in nextsample("reload", daemon.path, status=2).stderr
    assert daemon.get("/readyz")[0] == 200


def test_an_id_does_not_outlive_retention(floor):
    spy, daemon = (
        floor.client("spc/#"),
        floor.daemon({"c": {"design": xbar()}}, retention="1s").start(),
    )

    def is_charted_again():
        spy.send("spc/c/sample", {"id": 1, "value": 5})
        return len(spy.all("spc/c/point")) > 1

    until(is_charted_again)
    assert daemon.metric("nextsample_duplicates_total", chart="c") > 0
