"""`--costs` on the kinds beside the synthetic one, against Duncan's formula written out."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from nextsample import UserError
from nextsample.design import design, evaluate

COSTS = {"shift_rate": 0.01, "shift": 2, "loss_per_hour": 100, "time_per_unit": 0.05}
COSTS |= {"repair_time": 2, "false_alarm_cost": 50, "repair_cost": 25}
COSTS |= {"sample_cost": 0.5, "unit_cost": 0.1}


def duncan(n, hours, arl0, arl1, unit_cost=0.1, unit_time=0.05):
    out = (arl1 - 0.5 + hours / 1200) * hours + unit_time * n + 2
    return (out + 50 / arl0 / hours + 0.25) / (1 + out / 100) + (0.5 + unit_cost * n) / hours


@pytest.mark.parametrize("kind", ["xbar_r", "xbar_s"])
def test_the_x_bar_chart_gets_duncans_optimum(kind):
    n, k, hours = np.meshgrid(np.arange(2, 12), np.arange(2.5, 3.6, 0.01), np.arange(0.8, 2, 0.01))
    costs = duncan(n, hours, 0.5 / stats.norm.sf(k), 1 / stats.norm.sf(k - 2 * n**0.5))
    best = costs.argmin()
    made = design(kind, mean=0, sigma=1, costs=COSTS, spread_alarm=False)
    chart = made.chart
    assert (chart.n, chart.reach) == (n.flat[best], approx(k.flat[best], abs=0.02))
    assert chart.interval / 3600 == approx(hours.flat[best], abs=0.03)
    assert made.performance["cost_per_hour"] == approx(costs.min(), rel=1e-4)
    with_spread = design(kind, mean=0, sigma=1, costs=COSTS).performance["cost_per_hour"]
    assert costs.min() < with_spread < 1.002 * costs.min()


@pytest.mark.parametrize(("kind", "limit"), [("cusum", "h"), ("ewma", "k")])
def test_charts_with_memory_have_no_cheaper_neighbour(kind, limit):
    def cost(chart):
        arl0, arl1 = evaluate(chart).arl, evaluate(chart, 1).steady_arl
        return duncan(chart.n, chart.interval / 3600, arl0, arl1)

    made = design(kind, mean=0, sigma=1, costs=COSTS | {"shift": 1})
    chart = made.chart
    assert made.performance["cost_per_hour"] == approx(cost(chart))
    for factor, step in ((0.9, -2), (1.1, 2)):
        interval, value = f"{factor * chart.interval:.0f}s", factor * getattr(chart, limit)
        for keys in ({"n": chart.n + step}, {limit: value}, {"interval": interval}):
            assert cost(chart.model_copy(update=keys)) > cost(chart)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [("p", {"p": 0.02}), ("np", {"p": 0.02}), ("u", {"u": 0.02}), ("c", {"mean": 2})],
)
def test_counts_are_priced_by_their_own_law(kind, keys):
    costs = COSTS | {"shift": 4, "unit_cost": 0.01, "time_per_unit": 0.001}
    found = design(kind, costs=costs, **keys).performance["cost_per_hour"]
    sizes = [1] if kind == "c" else np.arange(20, 400)
    n, limit, hours = np.meshgrid(sizes, np.arange(25), np.geomspace(0.3, 6, 150))
    law = (
        (lambda x: stats.binom(n, 0.02 * x))
        if "p" in keys
        else lambda x: stats.poisson(n * x * sum(keys.values()))
    )
    with np.errstate(all="ignore"):
        best = np.nanmin(duncan(n, hours, 1 / law(1).sf(limit), 1 / law(4).sf(limit), 0.01, 0.001))
    assert found == approx(best, rel=0.01)


def test_what_is_given_is_held_and_a_limit_cannot_be():
    chart = design("cusum", mean=0, sigma=1, n=3, interval="30m", vsi=True, costs=COSTS).chart
    assert (chart.n, chart.interval, chart.short) == (3, 1800, 180)
    assert design("individuals", mean=0, sigma=1, costs=COSTS).chart.n == 1
    with pytest.raises(UserError, match="drop --h"):
        design("cusum", mean=0, sigma=1, h=4, costs=COSTS)
