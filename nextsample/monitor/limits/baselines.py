"""Designs that a person has put in force. The store holds them, over those of the plant file.

So the daemon needs no right to write to that file, and the change is in one commit with its journal
entry. A baseline lapses once the file has another design than the one that it was put over.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from nextsample.charts.base import AnyChart
from nextsample.charts.registry import chart_from
from nextsample.config.chart_spec import ChartSpec
from nextsample.config.design_file import chart_keys, stated_ats0
from nextsample.config.plant import Plant
from nextsample.errors import Reason, Refused, Rejected, quoted
from nextsample.monitor.limits.paces import with_paces

Baselines = dict[str, dict[str, Any]]
"""By product."""


def key_of(chart: str) -> str:
    return f"{chart}#baselines"


def new(
    filed: AnyChart, standing: AnyChart, design: dict[str, Any], approval: dict[str, Any]
) -> dict[str, Any]:
    """`design` is a design file's content. Its tolerances play no part."""
    try:
        chart = chart_from(chart_keys(design))
    except (KeyError, TypeError, ValueError) as error:
        raise Rejected(
            Reason.BAD_COMMAND, f"the design is not valid: {quoted(str(error), 300)}"
        ) from None
    if chart.hash == standing.hash:
        raise Refused("these limits are in force already")
    if _samples_of(chart) != _samples_of(filed):
        raise Refused("this design is for other samples: change the plant file instead")
    ats0 = stated_ats0(design.get("performance"))
    return {"over": filed.hash, "design": chart.design, "ats0": ats0, "approval": approval}


def _samples_of(chart: AnyChart) -> object:
    return chart.takes_counts, chart.routine.variables


def in_force(spec: ChartSpec, baselines: Baselines) -> Baselines:
    """The same object unless one has lapsed. That of a removed product waits for its return."""
    lapsed = [
        n for n, x in baselines.items() if n in spec.designs and spec.designs[n].hash != x["over"]
    ]
    return {n: x for n, x in baselines.items() if n not in lapsed} if lapsed else baselines


def applied(spec: ChartSpec, baselines: Baselines) -> ChartSpec:
    own = {name: baseline for name, baseline in baselines.items() if name in spec.designs}
    promises = spec.promises | {name: baseline["ats0"] for name, baseline in own.items()}
    return replace(
        spec,
        designs=spec.designs | {name: chart_from(x["design"]) for name, x in own.items()},
        promises={name: ats0 for name, ats0 in promises.items() if ats0},
        rebaselined={name: baseline["approval"] for name, baseline in own.items()},
    )


def spec_in_force(spec: ChartSpec, records: Mapping[str, Any]) -> ChartSpec:
    baselines = records.get(key_of(spec.name))
    return applied(spec, in_force(spec, baselines)) if baselines else spec


def plant_in_force(plant: Plant, records: Mapping[str, Any]) -> Plant:
    charts = with_paces(plant, records).charts
    return replace(plant, charts={name: spec_in_force(x, records) for name, x in charts.items()})
