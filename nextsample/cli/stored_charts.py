"""A plant's charts as its store has them: with the limits in force, and one for each machine."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from nextsample.adapters.store.opening import open_journal
from nextsample.cli.arguments import chart_of
from nextsample.config.plant import Plant
from nextsample.errors import UserError
from nextsample.monitor.engine import Engine
from nextsample.monitor.limits.baselines import plant_in_force
from nextsample.monitor.status import ChartView
from nextsample.protocols.store import Journal


def with_baselines(plant: Plant) -> Plant:
    """As the file has it, where there is no store yet or none that this user may read."""
    with suppress(UserError), open_journal(plant.store) as journal:
        return plant_in_force(plant, journal.records())
    return plant


def as_running(plant: Plant) -> Plant:
    """With the limits in force, and a chart for each machine that `per` has found."""
    with suppress(UserError), open_journal(plant.store) as journal:
        views = Engine(plant, journal.records(), {}, time.time()).views.values()
        found = {view.spec.template for view in views}
        return replace(
            plant, charts={x.spec.name: x.spec for x in views if x.spec.name not in found}
        )
    return plant


def stored_charts(plant: Plant, journal: Journal, names: Sequence[str]) -> list[ChartView]:
    """All, or the named ones. A chart with `per` stands for its machines."""
    wanted = {chart_of(plant, name).name for name in names}
    views = Engine(plant, journal.records(), {}, time.time()).views.values()
    return [
        view
        for view in views
        if not view.spec.per and (not wanted or wanted & {view.spec.name, view.spec.template})
    ]
