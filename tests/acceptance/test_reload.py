import signal

from tests.support.command import json_lines, nextsample
from tests.support.designs import CENTRAL, COUNT, CUSUM, xbar
from tests.support.waiting import until

WIDE = {"mean": 10, "sd": 1.2, "n": 3}


def test_reloads_under_load_lose_and_repeat_nothing(floor):
    daemon = floor.daemon({"c": {"design": xbar()}}).start()
    gauge = floor.client()
    for round_ in range(10):
        daemon.plant["charts"][f"new{round_}"] = {
            "design": COUNT,
            "source": {"topic": f"t{round_}"},
        }
        daemon.write()
        daemon.reload()
        gauge.send_all(("spc/c/sample", str(round_ * 300 + i)) for i in range(300))
    until(lambda: daemon.metric("nextsample_samples_total", chart="c") == 3000)
    until(lambda: daemon.metric("nextsample_charts") == 11)
    assert [point["statistics"]["mean"] for point in daemon.journal("point")] == list(range(3000))


def test_a_bad_file_keeps_the_old_plant_and_shows_in_metrics(floor):
    spy = floor.client("spc/#")
    daemon = floor.daemon({"c": {"design": COUNT}}).start()
    daemon.path.write_text("charts: [")
    daemon.reload()
    assert "plant.yaml:" in spy.wait("spc/notice", event="reload_failed")["detail"]
    assert daemon.metric("nextsample_config_last_reload_successful") == 0
    spy.send("spc/c/sample", CENTRAL)
    spy.wait("spc/c/point")
    daemon.write()
    daemon.reload()
    spy.wait("spc/notice", event="reloaded")
    assert daemon.metric("nextsample_config_last_reload_successful") == 1


def test_kept_changed_and_removed_charts(floor):
    spy = floor.client("spc/#")
    charts = {
        "kept": {"design": CUSUM},
        "changed": {"design": CUSUM},
        "removed": {"design": COUNT, "source": {"topic": "old/topic"}},
    }
    daemon = floor.daemon(charts).start()
    spy.send_all([("spc/kept/sample", WIDE), ("spc/changed/sample", WIDE)])
    first = spy.wait("spc/changed/point")

    del charts["removed"]
    charts["changed"] = {"design": CUSUM | {"interval": "2h"}}
    daemon.write()
    daemon.reload()
    spy.wait("spc/notice", event="reloaded")
    spy.send_all([("old/topic", CENTRAL), ("spc/kept/sample", WIDE), ("spc/changed/sample", WIDE)])
    second = spy.wait("spc/changed/point", 2)
    assert (
        second["statistics"] == first["statistics"] != spy.wait("spc/kept/point", 2)["statistics"]
    )

    stored = json_lines("history", daemon.path, "--what", "designs")
    intervals = {entry["hash"]: entry["design"].get("interval") for entry in stored}
    assert [intervals[point["design"]] for point in (first, second)] == ["1h", "2h"]

    assert daemon.metric("nextsample_messages_total") == 4
    assert daemon.metric("nextsample_samples_total", chart="removed") is None
    late = floor.client("spc/#")
    late.send("spc/end", "1")
    late.wait("spc/end")
    assert not [heard for heard in late.heard if "removed" in heard.topic]


def test_a_chart_removed_while_the_daemon_is_down_is_cleaned_up_too(floor):
    charts = {"c": {"design": COUNT}, "gone": {"design": COUNT, "source": {"topic": "old"}}}
    spy = floor.client("spc/#")
    daemon = floor.daemon(charts).start()
    spy.wait("spc/gone/next")
    daemon.stop()
    del charts["gone"]
    daemon.write()
    daemon.start()
    until(lambda: ("spc/gone/next", b"", False) in spy.heard)
    spy.send_all([("old", CENTRAL), ("spc/c/sample", CENTRAL)])
    spy.wait("spc/c/point")
    assert daemon.metric("nextsample_messages_total") == 1


def test_the_command_waits_for_the_outcome_and_needs_no_broker(floor):
    floor.mosquitto()
    daemon = floor.daemon({"c": {"design": COUNT}})
    assert "no daemon is running" in nextsample("reload", daemon.path, status=2).stderr
    daemon.start(ready=False)

    daemon.plant["charts"]["d"] = {"design": COUNT}
    daemon.plant["mqtt"]["prefix"] = "other"
    daemon.write()
    (outcome,) = json_lines("reload", daemon.path)
    assert "2 charts; the change to mqtt takes effect at the next restart" in outcome["detail"]
    assert daemon.metric("nextsample_charts") == 2

    daemon.plant["charts"]["e"] = {"desing": COUNT}
    daemon.write()
    refusal = nextsample("reload", daemon.path, status=2).stderr
    assert "stays in force" in refusal and "did you mean design?" in refusal
    assert daemon.metric("nextsample_config_last_reload_successful") == 0
    assert not list(daemon.store.glob("reload*"))


def test_a_request_that_is_given_up_does_not_strike_later(floor):
    daemon = floor.daemon({"c": {"design": COUNT}}).start()
    daemon.process.send_signal(signal.SIGSTOP)
    assert "not answered" in nextsample("reload", daemon.path, "--wait", "0.2s", status=2).stderr
    assert not list(daemon.store.glob("reload*"))
