"""From one plant to the next in steps, each short enough for samples to wait.

A chart that is unchanged keeps its spec, by which the engine knows to keep it as it is. The others
come in a few hundred at a time, each with its sources and its designs at once. Only the last step
changes the rest of the plant.
"""

from collections.abc import Iterator
from dataclasses import replace

from nextsample.config.chart_spec import ChartSpec
from nextsample.config.plant import Plant

_CHARTS_A_STEP, _MOST_STEPS = 200, 50


def with_known_specs(old: Plant, new: Plant) -> Plant:
    charts = {
        name: known if (known := old.charts.get(name)) and known.is_like(spec) else spec
        for name, spec in new.charts.items()
    }
    return replace(new, charts=charts)


def steps_between(old: Plant, new: Plant) -> Iterator[Plant]:
    """Without `new` itself, so none at all for a small change."""
    size = max(_CHARTS_A_STEP, len(new.charts) // _MOST_STEPS)
    plant, changed = old, dict[str, ChartSpec]()
    for group in _changes(old, new):
        if len(changed) >= size:
            plant, changed = replace(plant, charts=plant.charts | changed), {}
            yield plant
        changed |= {name: new.charts[name] for name in group}


def _changes(old: Plant, new: Plant) -> Iterator[tuple[str, ...]]:
    """A round's charts go together. What a shard gains, or a changed round has, goes last."""
    rounds = [x for plant in (old, new) for x in plant.stations.values() if x.round]
    in_rounds = {name for station in rounds for name in station.charts}
    groups = [
        x.charts for name, x in new.stations.items() if x.round and x == old.stations.get(name)
    ]
    groups += [
        (name,)
        for name in new.charts
        if name not in in_rounds and (name in old.charts or new.shard is None)
    ]
    return (x for x in groups if any(new.charts[name] is not old.charts.get(name) for name in x))
