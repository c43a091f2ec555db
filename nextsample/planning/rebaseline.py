"""New limits for one product of a chart, from its stored samples."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nextsample.charts.base import AnyChart
from nextsample.charts.learning.base import Learning
from nextsample.charts.registry import ESTIMATED, chart_from
from nextsample.charts.tolerances import readings_of
from nextsample.charts.wording import counted
from nextsample.config.chart_spec import ChartSpec
from nextsample.design.build import design_from
from nextsample.design.comparison import Effect, compare
from nextsample.design.design_file import Design
from nextsample.design.phase1.history import History
from nextsample.design.registry import MODELS, model_of
from nextsample.design.request import Progress
from nextsample.design.robust.build import SET_THE_RATE
from nextsample.errors import UserError
from nextsample.monitor.events import Payload, seconds

FEWEST_SAMPLES = 10
LEFT_OUT = {
    "voided": "voided",
    "cause": "with an assigned cause",
    "unfit": "without all their readings",
}


@dataclass(frozen=True)
class Proposal:
    spec: ChartSpec
    product: str
    design: Design
    samples: int
    left_out: Counter[str]
    old: Effect | None
    """None for a chart that learns."""
    new: Effect

    @property
    def standing(self) -> AnyChart:
        return self.spec.designs[self.product]

    @property
    def aim(self) -> str:
        model = model_of(self.design.chart)
        return model.describe(model.shift(self.design.performance["shift"]))

    def command(self, by: str | None, note: str) -> Payload:
        keys = {"product": self.product or None, "replaces": self.standing.hash, "by": by}
        return {"command": "rebaseline", **keys, "design": self.design.to_dict(), "note": note}


def propose(
    spec: ChartSpec,
    product: str,
    points: Iterable[Payload],
    options: Mapping[str, Any],
    progress: Progress,
) -> Proposal:
    """`options` are those of `design`, where the user departs from the standing design."""
    chart = spec.designs[product]
    if isinstance(chart, Learning):  # it was told to start anew
        points = (point for point in points if point["design"] == chart.hash)
    history, left_out = stored_history(chart, points)
    keys = _kept_keys(chart, spec.promises.get(product), has_target="ats0" in options)
    design = design_from(
        chart.kind, history, keys | _tolerance(spec, product) | dict(options), progress
    )
    progress("Comparing the old limits with the new", None)
    old, new = compare(None if isinstance(chart, Learning) else chart, design, history)
    return Proposal(spec, product, design, len(history.groups), left_out, old, new)


def _tolerance(spec: ChartSpec, product: str) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for name, tolerance in spec.tolerances.get(product, {}).items():
        for key, value in tolerance._asdict().items():
            if value is not None:
                keys[key] = keys.get(key, {}) | {name: value} if name else value
    return keys


def _kept_keys(chart: AnyChart, promise: float | None, has_target: bool) -> dict[str, Any]:
    """The same chart with as many false alarms. Limits in σ stay, and others are found anew."""
    dropped, target = {"kind", "learn", "arl0", *ESTIMATED}, dict[str, Any]()
    keys = chart.design
    if isinstance(chart, Learning):
        target = {"arl0": chart.arl0} if chart.ats0 else {}
    elif not _has_limits_in_sigmas(chart):
        target = {"ats0": f"{promise or model_of(chart).in_control.ats:.3f}s"}
    if target or has_target:
        dropped |= {*MODELS[chart.kind].limit_keys, *SET_THE_RATE}
    return {key: x for key, x in keys.items() if key not in dropped} | (
        {} if has_target else target
    )


def _has_limits_in_sigmas(chart: AnyChart) -> bool:
    try:
        keys = {key: x for key, x in chart.design.items() if not key.endswith(("lcl", "ucl"))}
        return chart_from(keys).limits == chart.limits
    except ValueError:
        return False


def stored_history(chart: AnyChart, points: Iterable[Payload]) -> tuple[History, Counter[str]]:
    names, left_out = chart.routine.variables or ("",), Counter[str]()
    groups, sizes, times = [], [], []
    for point in sorted(points, key=lambda point: seconds(point["time"])):
        sample = point["sample"]
        given = list(readings_of(sample)) if sample.keys() & {"value", "values"} else []
        columns = [[x for variable, _, x in given if variable == name] for name in names]
        is_whole = all(columns) and len(set(map(len, columns))) == 1
        is_whole &= chart.takes_counts or chart.size_of(sample) == len(columns[0])
        why = "voided" if point.get("voided") else "cause" if point["cause"] else None
        if why or not is_whole:
            left_out[why or "unfit"] += 1
            continue
        groups.append(np.array(columns, dtype=float).T)
        sizes.append(sample.get("n", getattr(chart, "n", 1)))
        times.append(seconds(point["time"]))
    if len(groups) < FEWEST_SAMPLES:
        others = "".join(f", besides {n:,} {LEFT_OUT[why]}" for why, n in left_out.items())
        raise UserError(
            f"the store has {counted(len(groups), 'sample')} of it{others}: limits need at least "
            f"{FEWEST_SAMPLES}, and should have 25"
        )
    is_sized = chart.takes_counts and "n" in chart.design and chart.kind != "vsi_c"
    history = History(
        tuple(name or "value" for name in names),
        groups,
        np.array(sizes, dtype=float) if is_sized else None,
        "the store",
        times=np.array(times),
    )
    return history, left_out
