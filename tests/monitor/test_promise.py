"""The audit of a design's false-alarm promise."""

import numpy as np
import pytest
from pytest import approx

from nextsample import UserError
from nextsample.monitor.limits.audit import Audit
from tests.support.shift_log import Line

HOUR = 3600
KEYS = {"kind": "individuals", "mean": 0, "sigma": 1, "spread_alarm": False, "interval": "1h"}
DESIGN = KEYS | {"performance": {"ats0": 370 * HOUR}}


@pytest.fixture
def line(tmp_path):
    return Line(tmp_path, {"design": DESIGN})


def run(line, values, every=HOUR, **more):
    for value in values:
        line.now += every
        line.send({"value": value, **more})


def signals(line, count, apart=37, **cleared):
    """So many signals, each cleared at once."""
    for _ in range(count):
        run(line, [0] * (apart - 1) + [4])
        assert line.command(None, "clear", **cleared)["ok"]


def test_ten_times_the_rate_is_noticed_at_the_fifth_signal(line):
    signals(line, 4)
    assert not line.summary["promise"]["broken"]
    limits = line.points[-1]["limits"]
    line.restart()
    signals(line, 3)
    (notice,) = line.notices("promise_broken")
    assert (notice["after_seq"], notice["signals"]) == (5 * 37, 5)
    assert (notice["promised_ats0"], notice["observed_ats0"]) == (370 * HOUR, 37 * HOUR)
    assert "10 times as many" in notice["detail"]
    assert "rebaseline" in notice["detail"]
    assert line.summary["promise"]["broken"]
    assert line.points[-1]["limits"] == limits


def test_signals_that_nobody_clears_count_too(line):
    run(line, ([0] * 9 + [4]) * 5)
    assert [notice["after_seq"] for notice in line.notices("promise_broken")] == [40]


def test_the_promised_rate_is_shown_beside_the_observed(line):
    assert line.summary["promise"]["observed_ats0"] is None
    signals(line, 2, apart=400)
    promise = line.summary["promise"]
    assert (promise["promised_ats0"], promise["broken"]) == (370 * HOUR, False)
    assert promise["observed_ats0"] == approx(400 * HOUR, rel=0.01)


def test_alarms_with_a_real_cause_are_no_false_ones(line):
    signals(line, 8, apart=5, cause="worn tool")
    run(line, [4] * 15)
    line.restart()
    line.command(None, "clear", cause="worn tool")
    assert line.notices("promise_broken") == []
    assert line.summary["promise"]["signals"] == 0


def test_a_cause_found_late_takes_the_notice_back(line):
    run(line, [4] * 30)
    assert len(line.notices("promise_broken")) == 1
    line.command(None, "clear", cause="wrong material")
    assert len(line.notices("promise_restored")) == 1
    assert not line.summary["promise"]["broken"]


@pytest.mark.parametrize(
    "cause", ["False alarm", "no cause found", "no_assignable_cause", "Remeasured OK.", "?"]
)
def test_a_cause_that_names_no_fault_counts_as_false(line, cause):
    signals(line, 5, apart=5, cause=cause)
    assert line.summary["promise"]["broken"]


@pytest.mark.parametrize("cause", ["not a false alarm: broken drill", "unknown contaminant"])
def test_a_real_cause_may_hold_such_words(line, cause):
    run(line, [4])
    assert "false alarm" not in line.command(None, "clear", cause=cause)["detail"]
    assert line.summary["promise"]["signals"] == 0
    run(line, [4])
    assert "counts as a false alarm" in line.command(None, "clear")["detail"]


def test_a_plant_names_its_own_words_for_a_false_alarm(tmp_path):
    causes = {"causes": ["Werkzeug", "Fehlalarm"], "false_alarm_causes": ["fehlalarm"]}
    line = Line(tmp_path, {"design": DESIGN}, **causes)
    signals(line, 5, apart=5, cause="Werkzeug")
    assert not line.summary["promise"]["broken"]
    signals(line, 5, apart=5, cause="Fehlalarm")
    assert line.summary["promise"]["broken"]
    with pytest.raises(UserError, match="not among the causes"):
        Line(tmp_path, {"design": DESIGN}, **causes | {"false_alarm_causes": ["Fehlalram"]})


def test_a_line_that_stands_earns_no_credit(line):
    for _ in range(5):
        line.now += 30 * 24 * HOUR
        signals(line, 1, apart=10)
    assert line.summary["promise"]["broken"]


def test_a_quiet_stretch_restores_the_promise(line):
    signals(line, 5, apart=5)
    run(line, [0] * 1000)
    assert len(line.notices("promise_restored")) == 1


def test_a_sender_far_faster_than_the_design_is_named(line):
    run(line, ([0] * 49 + [4]) * 5, every=10)
    assert "samples come every 10 s" in line.notices("promise_broken")[0]["detail"]


def test_each_product_has_its_own_promise_and_a_new_design_starts_afresh(tmp_path):
    line = Line(tmp_path, {"products": {"A": DESIGN, "B": DESIGN}})
    run(line, [4] * 25, context={"product": "A"})
    run(line, [0] * 5, context={"product": "B"})
    assert [notice["product"] for notice in line.notices("promise_broken")] == ["A"]
    assert line.summary["promise"]["summary"].startswith("Product A: The false-alarm promise is")
    line.plant["charts"]["c"]["products"]["A"] = DESIGN | {"sigma": 2}
    line.restart()
    assert not line.summary["promise"]["broken"]


@pytest.mark.parametrize("performance", [None, "fast", {}, {"ats0": "soon"}, {"ats0": -1}])
def test_a_design_without_a_promise_breaks_none(tmp_path, performance):
    line = Line(tmp_path, {"design": KEYS | {"performance": performance}})
    run(line, [4] * 30)
    assert line.notices("promise_broken") == []
    assert (line.summary["promise"]["promised_ats0"], line.summary["promise"]["signals"]) == (
        None,
        30,
    )


def test_a_kept_promise_gets_about_one_notice_in_140_intervals():
    """The figure is that of the method's own trial."""
    rng, notices, intervals = np.random.default_rng(0), 0, 6000
    audit = Audit(1.0, 1e9)
    for gap in rng.exponential(size=intervals):
        audit.add(gap, True)
        audit.clear(explained=False)
        if audit.broken:
            audit, notices = Audit(1.0, 1e9), notices + 1
    assert 100 < intervals / notices < 250
