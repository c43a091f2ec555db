"""What the engine, the store and the page may assume of any chart, whatever its kind."""

import json
import math
import re
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nextsample
from nextsample.charts.base import Region
from nextsample.charts.registry import KINDS
from nextsample.charts.stepper import Stepper
from nextsample.errors import Rejected
from tests.support.kinds import CASES, VARIANTS

START = 1_772_434_800.0
QUIET, SHIFTED = [False] * 40, [True] * 12
STORY = QUIET + SHIFTED + QUIET[:15]

PUBLISHED = {
    "vsift_t2": (
        "variables mean covariance n alpha warning_probability slots subset_size interval",
        "t2 q",
    ),
    "cv_cusum": ("cv n k h headstart interval", "cv upper lower"),
    "synthetic_xbar": ("mean sigma n k crl_limit interval outer_k", "mean crl"),
    "vsi_c": ("mean lcl lwl uwl ucl short long", "count"),
    "vsi_np": ("n p lcl lwl uwl ucl short long", "count"),
}

HASHES = {
    "vsift_t2": "57c9228d33cba54d",
    "cv_cusum": "c9b66c87260d0305",
    "synthetic_xbar": "956836f7046927bb",
    "vsi_c": "4c3a32e2cbec6f53",
    "vsi_np": "e7de2f4da52d300f",
    "xbar_r": "789416db2d2ff265",
    "xbar_s": "10358e57aac9cb5b",
    "individuals": "3c945995bb5d7ce1",
    "p": "c19241fd7f1d0c7f",
    "u": "f4568905c98a4ba9",
    "ewma": "55cc3b4001d91118",
    "cusum": "b341e93ec2a23587",
    "mewma": "762e268a3a153911",
    "cv_shewhart": "f1092edf4aa34dcf",
    "cv_ewma": "deb7561ce870cb13",
}


class Example(NamedTuple):
    chart: object
    measure: object

    def measurements(self, story):
        rng = np.random.default_rng(7)
        return [self.measure(rng, shifted) for shifted in story]

    def steps(self, story):
        return feed(Stepper(self.chart, START), self.measurements(story))


def build(design):
    return KINDS[design["kind"]].model_validate(design)


def feed(stepper, measurements):
    return [stepper.add(measurement, stepper.instruction.due) for measurement in measurements]


def through_json(value):
    return json.loads(json.dumps(value, allow_nan=False))


def shown(step):
    return step.statistics, step.limits, step.region, step.request, step.signal


def assert_fit_to_publish(step):
    assert all(math.isfinite(x) for x in [*step.statistics.values(), *step.limits.values()])
    through_json(list(step.state))
    assert (step.signal is not None) == (step.region is Region.SIGNAL)
    if step.signal:
        assert through_json(step.signal.diagnosis) == step.signal.diagnosis
        assert not re.search(r"\b(nan|inf|None)\b", step.signal.summary)
        assert len(step.signal.summary) < 200


def with_numbers(measurement, number):
    """A measurement of the same shape, with each number drawn anew."""
    if isinstance(measurement, dict):
        return {key: with_numbers(value, number) for key, value in measurement.items()}
    if isinstance(measurement, list):
        return [number() for _ in measurement]
    return number()


@pytest.fixture(scope="module", params=CASES | VARIANTS)
def example(request):
    case = (CASES | VARIANTS)[request.param]
    return Example(build(case.design), case.measure)


def test_every_kind_has_a_case_and_is_public():
    assert CASES.keys() == KINDS.keys()
    for name, kind in KINDS.items():
        assert kind.model_fields["kind"].default == name
        assert kind.__name__ in nextsample.__all__


@pytest.mark.parametrize("kind", PUBLISHED)
def test_the_published_names_stand(kind):
    keys, statistics = PUBLISHED[kind]
    chart = build(CASES[kind].design)
    assert chart.design.keys() >= {"kind", *keys.split()}
    assert build({key: chart.design[key] for key in ["kind", *keys.split()]}) == chart
    assert set(chart.statistic_names) == set(statistics.split())


def test_saved_and_restored_at_every_point_it_continues_identically(example):
    undisturbed = Stepper(example.chart, START)
    twin = build(through_json(example.chart.design))
    for measurement in example.measurements(STORY):
        saved = through_json(undisturbed.save())
        restored = Stepper(twin, 0.0)
        restored.restore(saved)
        (expected,), (step,) = feed(undisturbed, [measurement]), feed(restored, [measurement])
        assert shown(step) == shown(expected)
        assert restored.instruction == undisturbed.instruction
        assert through_json(restored.save()) == through_json(undisturbed.save())


def test_a_step_leaves_its_arguments_and_the_chart_alone(example):
    chart, state = example.chart, example.chart.start()
    limits = dict(chart.limits)
    for measurement in example.measurements(STORY):
        before = through_json([state, measurement])
        sample = chart.read(measurement, chart.routine.variables, START)
        step = chart.step(state, sample)
        assert step == chart.step(state, sample)
        assert through_json([state, measurement]) == before
        state = step.state
    assert chart.limits == limits


def test_rejected_input_changes_nothing(example):
    good = example.measurements(STORY[30:50])
    bad = [{}, {"values": []}, {"values": {}}, {"value": [1.0] * 77}, {"mean": 1, "n": 77}]
    for junk in (math.nan, math.inf, 1e101, 10**400, "7", None, True, [[1]]):
        bad.append(with_numbers(good[0], lambda junk=junk: junk))
    stepper, steps = Stepper(example.chart, START), []
    for measurement in good:
        before = through_json(stepper.save())
        for wrong in bad:
            with pytest.raises(Rejected):
                stepper.add(wrong, stepper.instruction.due)
        assert through_json(stepper.save()) == before
        steps += feed(stepper, [measurement])
    assert steps == feed(Stepper(example.chart, START), good)


FINITE = (
    st.sampled_from([0, 1, -1.0, 5e-324, 1e-100, 1e-12, 2**53, 1e100, -1e100])
    | st.floats(-1e100, 1e100)
    | st.floats(0, 40)
    | st.integers(0, 300)
)


@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(st.lists(FINITE, min_size=1, max_size=8), st.integers(0, 2**32))
def test_finite_input_gives_finite_output_or_a_rejection(example, pool, seed):
    rng, stepper = np.random.default_rng(seed), Stepper(example.chart, START)
    (usual,) = example.measurements([False])
    summary = {"mean": 0, "sd": 0, "range": 0}
    for shape in [usual] * 6 + [summary] * 2:
        measurement = with_numbers(shape, lambda: pool[rng.integers(len(pool))])
        before = stepper.save()
        try:
            (step,) = feed(stepper, [measurement])
        except Rejected:
            assert stepper.save() == before
        else:
            assert_fit_to_publish(step)


def test_points_hold_the_statistics_and_limits_that_the_chart_names(example):
    chart = example.chart
    assert len(set(chart.statistic_names)) == len(chart.statistic_names)
    for step in example.steps(STORY):
        assert_fit_to_publish(step)
        assert step.statistics.keys() == set(chart.statistic_names)
        assert step.limits.keys() == chart.limits.keys()


def test_panels_name_only_what_points_hold(example):
    chart = example.chart
    assert chart.panels[0].control or chart.panels[0].warning
    for panel in chart.panels:
        assert panel.label
        assert panel.statistics
        assert set(panel.statistics) <= set(chart.statistic_names)
        assert {*panel.control, *panel.warning, panel.centre} - {None} <= chart.limits.keys()


def test_the_main_panel_shows_the_region_of_each_point(example):
    panel = example.chart.panels[0]

    def beyond(step, names):
        *lower, upper = [step.limits[name] for name in names] or [math.inf]
        values = [step.statistics[name] for name in panel.statistics]
        return max(values) > upper or any(min(values) < limit for limit in lower)

    for step in example.steps(STORY):
        if beyond(step, panel.control):
            assert step.region is Region.SIGNAL
        elif step.region is not Region.SIGNAL:
            assert (step.region is Region.WARNING) == beyond(step, panel.warning)


def test_a_quiet_process_seldom_signals(example):
    """The noisiest example, with all of Nelson's rules, signals on under 2% of its samples."""
    assert sum(step.signal is not None for step in example.steps([False] * 300)) <= 15


def test_a_shift_signals_with_a_sentence(example):
    signals = [step.signal for step in example.steps(QUIET + SHIFTED[:4])[-4:] if step.signal]
    assert signals
    for signal in signals:
        assert re.fullmatch(r"\w.* .*\d.*\.", signal.summary)
        if example.chart.routine.variables:
            assert signal.diagnosis["suspects"][0] == "thickness"
        else:
            assert signal.diagnosis["side"] == "high"


def test_a_signal_leaves_the_chart_as_clearing_would(example):
    chart = example.chart
    (probe,) = example.measurements([False])
    sample = chart.read(probe, chart.routine.variables, START)
    states = [step.state for step in example.steps(STORY) if step.signal]
    assert states
    for state in states:
        cleared = chart.step(chart.restart(state), sample)
        assert shown(chart.step(state, sample))[:4] == shown(cleared)[:4]


def test_requests_are_routine_or_sooner(example):
    routine = example.chart.routine
    for step in example.steps(STORY):
        if step.region is Region.CENTRAL or step.request.reason == "routine":
            assert step.request == routine
        else:
            assert 0 < step.request.wait <= routine.wait
            assert step.request.n == routine.n
            assert set(step.request.variables) <= set(routine.variables)


def test_the_design_round_trips_with_its_hash(example):
    chart = example.chart
    keys = through_json(chart.design)
    twin = build(dict(reversed(keys.items())))
    assert (twin.design, twin.hash, twin.limits) == (chart.design, chart.hash, chart.limits)


def test_charts_still_compare_equal_after_use(example):
    one, other = (Example(build(example.chart.design), example.measure) for _ in range(2))
    assert one.steps(SHIFTED) == other.steps(SHIFTED)
    assert one.chart == other.chart
    assert hash(one.chart) == hash(other.chart)


def test_a_changed_copy_has_its_own_hash_and_requests(example):
    chart = example.chart
    key = "long" if "long" in chart.design else "interval"
    before = chart.hash, chart.routine
    copy = chart.model_copy(update={key: "3h"})
    assert copy.hash != before[0]
    assert copy.routine == before[1]._replace(wait=3 * 3600)


def test_spelling_does_not_change_a_hash():
    design = CASES["cv_cusum"].design
    respelt = {key: design[key] for key in design if key != "headstart"} | {"interval": "60m"}
    assert build(respelt).hash == build(design).hash


def test_hashes_never_change():
    """A changed hash restarts every stored chart of that kind on upgrading."""
    assert {kind: build(case.design).hash for kind, case in CASES.items()} == HASHES


def test_charts_load_neither_scipy_stats_nor_plotting():
    code = (
        "import sys, nextsample.charts.registry\n"
        "print(*{'scipy.stats', 'matplotlib', 'nextsample.design'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
