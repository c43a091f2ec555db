import numpy as np
import pytest

from nextsample import Individuals, Run, U, XbarS
from nextsample.charts.rules import RULES
from tests.charts.sources import signals


def chart(rules):
    return Individuals(mean=0, sigma=1, spread_alarm=False, rules=rules, interval="1h")


def charted(rules, values):
    return list(map(Run(chart(rules)).add, values))


def most(needed, among, beyond):
    def holds(x):
        same_side = np.sign(x[-1]) * x[-among:]
        return same_side[-1] > beyond and (same_side > beyond).sum() >= needed

    return holds


def last(count, holds):
    return lambda x: len(x) >= count and holds(x[-count:])


def one_sign(x):
    return (x > 0).all() or (x < 0).all()


# Each rule as its textbook states it, on the points since the last signal.
DEFINITIONS = {
    "we2": most(2, 3, 2),
    "we3": most(4, 5, 1),
    "we4": last(8, one_sign),
    "nelson2": last(9, one_sign),
    "nelson3": last(6, lambda x: one_sign(np.diff(x))),
    "nelson4": last(14, lambda x: (np.diff(x)[1:] * np.diff(x)[:-1] < 0).all()),
    "nelson5": most(2, 3, 2),
    "nelson6": most(4, 5, 1),
    "nelson7": last(15, lambda x: (np.abs(x) <= 1).all()),
    "nelson8": last(8, lambda x: (np.abs(x) > 1).all()),
}


def restless_process():
    """Stretches that provoke each rule, read in quarters so that ties and zone edges occur."""
    rng, t = np.random.default_rng(5), np.arange(20)
    shapes = [0 * t, 0 * t + 1.5, t / 3.5 - 2.7, (-1) ** t * 0.6, (-1) ** t * 1.9]
    stretches = [
        sign * shape + rng.normal(0, noise, 20)
        for noise in (0.1, 0.3, 0.5, 1)
        for sign in (1, -1)
        for shape in shapes
    ]
    return np.clip(np.round(np.concatenate(stretches) * 4) / 4, -3, 3)


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_fires_exactly_where_its_definition_holds(rule):
    values, expected = restless_process(), [0]
    for seq in range(1, len(values) + 1):
        if DEFINITIONS[rule](values[expected[-1] : seq]):
            expected.append(seq)
    assert len(expected) > 3
    assert signals(charted(rule, values)) == expected[1:]


@pytest.mark.parametrize(
    ("rule", "values", "side", "finding", "name"),
    [
        ("we2", [2.1, 0, 2.1], "high", "is running high: 2 of 3", "Western Electric rule 2"),
        ("we3", [-2, -2, 0, -2, -2], "low", "is running low: 4 of 5", "Western Electric rule 3"),
        ("we4", [0.1] * 8, "high", "is running high: 8 points", "Western Electric rule 4"),
        ("nelson2", [-0.1] * 9, "low", "is running low: 9 points", "Nelson rule 2"),
        ("nelson3", np.linspace(2, 1, 6), "low", "keeps falling: 6 points", "Nelson rule 3"),
        ("nelson3", np.linspace(-2, -1, 6), "high", "keeps rising: 6 points", "Nelson rule 3"),
        ("nelson4", [1, 2] * 7, None, "shows an unnatural pattern: 14", "Nelson rule 4"),
        ("nelson5", [-2.1, -2.1], "low", "is running low: 2 of 3", "Nelson rule 5"),
        ("nelson6", [1.1] * 4, "high", "is running high: 4 of 5", "Nelson rule 6"),
        ("nelson7", [0] * 15, None, "shows an unnatural pattern: 15", "Nelson rule 7"),
        ("nelson8", [2, -2] * 4, None, "shows an unnatural pattern: 8", "Nelson rule 8"),
    ],
)
def test_the_alarm_names_the_rule(rule, values, side, finding, name):
    points = charted(rule, values)
    assert signals(points) == [len(values)]
    assert points[-1].diagnosis == {"rule": rule, "side": side}
    assert points[-1].summary.startswith(f"The process {finding}")
    assert points[-1].summary.endswith(f"({name}).")


def test_rules_are_off_by_default():
    assert signals(charted(None, restless_process())) == []


def test_a_signal_or_a_clear_empties_every_rules_memory():
    points = charted("we", [0.5] * 7 + [3.5] + [0.5] * 8)
    assert [(p.seq, p.diagnosis["rule"]) for p in points if p.signal] == [(8, "limit"), (16, "we4")]
    run = Run(chart("we"))
    run.add(2.5)
    run.clear()
    assert not run.add(2.5).signal


@pytest.mark.parametrize(
    ("given", "keys"),
    [
        ("Western-Electric", ("we2", "we3", "we4")),
        ({"we"}, ("we2", "we3", "we4")),
        ("nelson3, we4,we1", ("we4", "nelson3")),
        (["nelson", "nelson2"], tuple(f"nelson{i}" for i in range(2, 9))),
    ],
)
def test_sets_and_lists_of_rules_are_spelt_out(given, keys):
    assert chart(given).rules == keys


def test_zones_are_those_of_the_subgroup_mean():
    run = Run(XbarS(mean=0, sigma=2, n=4, rules="we2", interval="1h"))
    assert signals(run.add({"mean": mean, "sd": 2}) for mean in (2, 2.1, 2.1)) == [3]


def test_zones_of_a_rate_follow_each_samples_size():
    """A rate of 6.25 is 2.25σ out in 4 units, and a rate of 7 only 1.5σ in one."""
    run = Run(U(u=4, rules="we2", interval="1h"))
    points = [run.add({"value": count, "n": n}) for count, n in ((25, 4), (7, 1), (25, 4))]
    assert signals(points) == [3]
    assert points[2].summary.startswith("The number of defects per unit is running high")
