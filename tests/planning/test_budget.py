"""`budget`, and `evaluate` on a plant. The engine is the judge of both."""

from functools import reduce

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from nextsample.charts.registry import chart_from
from nextsample.config.plant import load_plant
from nextsample.planning.budget.optimiser import Way, optimise
from tests.design.terminal import objects, refused, run
from tests.planning.running import running
from tests.support.daemon import write_plant
from tests.support.kinds import CASES, VARIANTS

H, DAY = 3600, 86400
UNIT = {"mean": 0, "sigma": 1, "n": 5, "interval": "1h"}
CUSUM = UNIT | {"kind": "cusum", "k": 1.118, "h": 2.547}
XBAR = UNIT | {"kind": "xbar_s", "spread_alarm": False}


def plant_of(folder, designs, round=None, **chart_keys):
    charts = {f"c{i}": {"design": design, **chart_keys} for i, design in enumerate(designs)}
    stations = {"s": {"charts": list(charts), **({"round": round} if round else {})}}
    return write_plant(folder / "plant.yaml", {"charts": charts, "stations": stations})


def applied(path, *wishes):
    return objects("budget", path, *wishes, "--apply", "--note", "budget")


def test_ten_cusums_in_rounds_find_a_shift_in_three_quarters_of_the_time(tmp_path):
    def simulated(path):
        *charts, station, _ = objects("evaluate", path, "--simulate", "--days", 60, "--runs", 60)
        delay = np.mean([chart["simulated"]["aats"] for chart in charts])
        assert delay == approx(np.mean([chart["aats"] for chart in charts]), rel=0.1)
        return delay, station["simulated"]["trips_per_shift"], station["ats0"]

    hourly, trips, ats0 = simulated(plant_of(tmp_path, [CUSUM] * 10, {"interval": "1h"}))
    assert (hourly, trips) == approx((2.41 * H, 8), rel=0.08)
    path = plant_of(tmp_path, [CUSUM] * 10, {"short": "6m", "long": "85m"})
    applied(path, "--false-alarm-every", f"{ats0:.0f}s")
    delay, *spent = simulated(path)
    assert spent == approx([8, ats0], rel=0.04)
    assert delay <= 0.75 * hourly


def test_a_budgeted_plant_keeps_its_budget_on_the_engine(tmp_path):
    kinds = [name for name in CASES if name not in ("vsift_t2", "mewma")]
    path = plant_of(tmp_path, [CASES[name].design for name in kinds])
    *_, plant = applied(path, "--false-alarm-every", "12h")
    assert (plant["proposed"]["ats0"], plant["unmet"]) == (approx(12 * H, rel=0.03), [])
    *_, total = objects("evaluate", path, "--simulate", "--days", 150, "--runs", 2)
    assert total["simulated"]["ats0"] == approx(12 * H, rel=0.15)


@pytest.mark.parametrize("round", [{"short": "10m", "long": "80m"}, {"interval": "1h", "slots": 4}])
def test_any_kind_can_join_a_round_and_its_figures_are_the_engines(tmp_path, round):
    names = ["vsift_t2", "vsi_c", "cv_cusum", "ewma intervals", "cusum steps", "xbar_r rules"]
    path = plant_of(tmp_path, [(CASES | VARIANTS)[name].design for name in names], round)
    *charts, station, _ = objects("evaluate", path, "--simulate", "--days", 15, "--runs", 25)
    assert station["simulated"]["trips_per_shift"] == approx(station["trips_per_shift"], rel=0.08)
    for chart in charts:
        tried = chart["simulated"]
        assert tried["aats"] == approx(chart["aats"], abs=4 * tried["aats_se"]), chart["chart"]


def test_the_riskier_chart_gets_the_false_alarms_and_only_limits_change(tmp_path):
    path = plant_of(tmp_path, [XBAR | {"usl": usl} for usl in (3, 4)])
    rows = objects("budget", path, "--false-alarm-every", "30d")
    limits = np.array([row["proposed"]["design"]["ucl"] * 5**0.5 for row in rows[:2]])
    assert [(row["proposed"]["n"], row["proposed"]["interval"]) for row in rows[:2]] == [(5, H)] * 2

    risks = stats.norm.sf([2, 3]) - stats.norm.sf([3, 4])
    shares = np.linspace(0.001, 0.999, 999)
    tried = stats.norm.isf(np.array([shares, 1 - shares]).T / 720 / 2)
    losses = (1 / (stats.norm.sf(tried - 5**0.5) + stats.norm.cdf(-tried - 5**0.5)) - 0.5) @ risks
    assert limits == approx(tried[losses.argmin()], abs=0.06)
    assert 2 * stats.norm.sf(limits).sum() == approx(1 / 720, rel=0.02)
    assert not (tmp_path / "state").exists()


def test_minutes_go_where_the_loss_is_within_the_plans_bounds(tmp_path):
    def chart(loss, **bounds):
        return {"design": CUSUM, "budget": {"loss_per_hour": loss, **bounds}}

    charts = {
        "dear": chart(1000),
        "cheap": chart(5),
        "bound": chart(5, least_n=5, longest_interval="1h"),
    }
    path = write_plant(tmp_path / "plant.yaml", {"charts": charts})
    bound, cheap, dear, plant = (
        x.get("proposed")
        for x in applied(path, "--false-alarm-every", "7d", "--minutes-per-shift", 70)
    )
    assert dear["aats"] < bound["aats"] < cheap["aats"]
    assert (bound["n"], bound["interval"]) == (5, H)
    minutes = sum(8 * H / x["interval"] * (1 + x["n"] / 2) for x in (dear, cheap, bound))
    assert 60 < minutes == approx(plant["minutes_per_shift"]) and minutes <= 70
    with running(path) as line:
        line.send("cheap", {"values": [0] * cheap["n"]})
        assert line.views["cheap"].due() == approx(line.now + cheap["interval"])
        assert line.journal("cheap", "reply")[0]["note"] == "budget"
    shown = run("budget", path, "--false-alarm-every", "7d", "--minutes-per-shift", 20)
    assert "20 minutes a shift cannot be met" in shown.stderr


def test_a_rate_that_run_rules_forbid_is_named(tmp_path):
    path = plant_of(
        tmp_path,
        [
            XBAR | {"rules": "western_electric"},
            {"kind": "p", "n": 50, "interval": "1h", "learn": 25},
        ],
    )
    assert (
        "every 365 days cannot be met" in run("budget", path, "--false-alarm-every", "365d").stderr
    )
    assert "needs --note" in refused("budget", path, "--false-alarm-every", "7d", "--apply")
    wish = "--false-alarm-every", "365d", "--apply", "--note", "too much", "--json"
    assert "would be left blind" in refused("budget", path, *wish)


def test_a_second_budget_takes_the_place_of_the_first(tmp_path):
    path = plant_of(tmp_path, [XBAR], budget={"least_n": 8})
    applied(path, "--false-alarm-every", "30d")
    *_, plant = applied(path, "--false-alarm-every", "60d")
    assert plant["warnings"] == ["c0 keeps n = 5, below its least_n of 8."]
    assert objects("evaluate", path)[-1]["ats0"] == approx(60 * DAY, rel=0.03)


def test_a_rounds_new_waits_outlast_a_restart_until_the_file_changes(tmp_path):
    path = plant_of(tmp_path, [CUSUM] * 3, {"short": "6m", "long": "85m"})
    *_, station, plant = applied(path, "--false-alarm-every", "7d", "--minutes-per-shift", 25)
    assert plant["proposed"]["minutes_per_shift"] <= 25 and plant["minutes_saved"] > 0
    with running(path) as line:
        pace = line.views["c0"].spec.pace
        assert pace.long > 85 * 60 and f"long {pace.long / 60:g}m" in station["round"]
    path.write_text(path.read_text().replace("85m", "90m"))
    with running(path) as line:
        assert line.views["c0"].spec.pace == load_plant(path).charts["c0"].pace


def test_steps_stay_under_the_new_limits(tmp_path):
    designs = [VARIANTS[name].design for name in VARIANTS if name.endswith(("steps", "dispersed"))]
    rows = objects(
        "budget",
        plant_of(tmp_path, designs),
        "--false-alarm-every",
        "30d",
        "--minutes-per-shift",
        150,
    )
    for design, row in zip(designs, rows, strict=False):
        old, new = chart_from(design).design, row["proposed"]["design"]
        assert all(new.get(key) == old.get(key) for key in ("steps", "dispersion", "n"))
    assert rows[-1]["proposed"]["ats0"] == approx(30 * DAY, rel=0.05)


@pytest.mark.parametrize("seed", range(8))
def test_the_optimiser_matches_exhaustive_search(seed):
    rng = np.random.default_rng(seed)

    def item():
        """An X̄ chart's limits, sizes and intervals."""
        k, n, hours = (x.ravel() for x in np.meshgrid(np.linspace(2.4, 4, 6), [2, 5], [0.5, 1, 2]))
        power = stats.norm.sf(k - rng.uniform(0.7, 2) * n**0.5)
        loss = rng.lognormal(0, 1) * hours * (1 / power - 0.5)
        return np.array([loss, 2 * stats.norm.sf(k) / hours, 8 / hours * (1 + n / 2)])

    groups = [[Way(np.zeros(3), [item()])] for _ in range(2)]
    groups.append([Way(np.array([0, 0, trips]), [item(), item()]) for trips in (0, 8)])
    rate, minutes = rng.uniform(0.002, 0.02), rng.uniform(60, 160)
    best = np.inf
    for way in groups[2]:
        items = [groups[0][0].items[0], groups[1][0].items[0], *way.items]
        loss, rates, spent = (reduce(np.add.outer, [x[row] for x in items]) for row in range(3))
        best = min(best, loss[(rates <= rate) & (spent + way.fixed[2] <= minutes)].min())
    assert optimise(groups, rate, minutes).totals[0] == approx(best, rel=1e-9)
