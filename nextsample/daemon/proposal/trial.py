"""Trying a source on messages: it is written as YAML, loaded, and put to the daemon's steps."""

import io
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ruamel.yaml import YAML

from nextsample.charts.registry import KINDS
from nextsample.config import yaml12
from nextsample.config.chart_spec import ChartSpec
from nextsample.config.plant import Plant
from nextsample.config.sources import DEFAULT_PRODUCT, Source
from nextsample.daemon.dry_run import DryRun
from nextsample.daemon.proposal.recording import Heard, Recording
from nextsample.monitor.events import Event, Payload
from nextsample.monitor.readings import Delivery

_UNREAD = {"malformed", "not_a_number", "wrong_size", "missing_variable", "out_of_range"}
_ABSENT = {"no_value", "other_values"}
_VALUES_SHOWN = 5


class Step(NamedTuple):
    delivery: Delivery
    chart: str
    """The one that counted it: with `per`, the machine's chart or else the template."""
    outcomes: Counter[str]
    events: list[Event]


def step(run: DryRun, delivery: Delivery, now: float) -> Step:
    charts, names = run.engine.charts, (delivery.chart, delivery.template or delivery.chart)

    def outcomes(name: str) -> Counter[str]:
        return Counter(charts[name].account.outcomes if name in charts else {})

    before = {name: outcomes(name) for name in names}
    events = run.step([delivery], now).events
    gained = {name: outcomes(name) - before[name] for name in names}
    name = max(names, key=lambda name: (gained[name].total(), name in charts))
    return Step(delivery, name, gained[name], events)


def record(run: DryRun, recording: Recording, message: Heard, retained: bool) -> list[Step] | None:
    """Chart a message with the plant as it is. None where nothing listens to its topic."""
    topic, payload, now = message
    deliveries = run.router.deliveries(topic, payload, retained)
    steps = [step(run, delivery, now) for delivery in deliveries or ()]
    verdicts = dict.fromkeys(run.router.charts_of(topic), "other")
    for delivery, _, outcomes, _ in steps:
        if delivery.topic == topic:
            verdicts[delivery.template or delivery.chart] = verdict(delivery, outcomes)
    recording.add(message, verdicts)
    return None if deliveries is None else steps


def verdict(delivery: Delivery, outcomes: Counter[str]) -> str:
    """`unread` or `absent` where another source might do better, `read`, or else `other`."""
    reasons = {outcome.partition("/")[2] for outcome in outcomes}
    if "retained" in reasons:
        reasons |= {reading.problem.reason for reading in delivery.readings if reading.problem}
    if reasons & _UNREAD:
        return "unread"
    if reasons & _ABSENT:
        return "absent"
    return "read" if any(not reading.problem for reading in delivery.readings) else "other"


class Target(NamedTuple):
    """The chart that a source is for, and the place among its sources that it is to take."""

    plant: Plant
    records: Mapping[str, Any]
    spec: ChartSpec
    place: int = 0


def stand_in(plant: Plant, n: int = 1, is_verdict: bool = False) -> Target:
    """For a topic that has no chart yet."""
    means = {"kind": "synthetic_xbar", "mean": 0, "sigma": 1, "k": 3, "crl_limit": 2}
    keys = {"kind": "p", "p": 0.1, "n": 50} if is_verdict else means | {"n": max(1, n)}
    design = KINDS[str(keys["kind"])].model_validate(keys | {"interval": "1h"})
    designs, sources = {DEFAULT_PRODUCT: design}, (Source(),)
    spec = ChartSpec("new", "new", designs, sources, "subgroup", None, plant.zone, 0, None, None)
    return Target(plant, {}, spec)


@dataclass
class Trial:
    source: Payload
    yaml: str
    values: list[Any] = field(default_factory=list)
    outcomes: Counter[str] = field(default_factory=Counter)
    verdicts: Counter[str] = field(default_factory=Counter)
    flags: set[str] = field(default_factory=set)

    @property
    def duplicates(self) -> int:
        return self.outcomes["duplicate/id"] + self.outcomes["duplicate/time"]

    @property
    def works(self) -> bool:
        return self.verdicts["read"] >= max(1, self.verdicts["unread"])


def try_out(keys: Payload, target: Target, messages: Sequence[Heard]) -> Trial:
    """Retained messages are taken as new. A source that does not load reads nothing."""
    trial, spec = Trial(keys, _as_yaml({"source": keys})), target.spec
    try:
        source = Source.model_validate(yaml12.load(trial.yaml)["source"])
    except ValueError:
        return trial
    sources = list(spec.sources)
    has_variables = any(design.routine.variables for design in spec.designs.values())
    sources[target.place] = source if has_variables else source.as_summary()
    spec = replace(spec, sources=tuple(sources), sampling=source.sampling or spec.sampling)
    run = DryRun(
        replace(target.plant, charts={spec.name: spec}, stations={}),
        target.records,
        messages[0].time,
    )
    for topic, payload, time in messages:
        for delivery in run.router.deliveries(topic, payload) or ():
            outcomes = step(run, delivery, time).outcomes
            trial.outcomes += outcomes
            trial.verdicts[result := verdict(delivery, outcomes)] += 1
            for reading in delivery.readings:
                trial.flags.update(reading.flags)
                if result == "read" and not reading.problem and len(trial.values) < _VALUES_SHOWN:
                    trial.values.append(_value(reading.measurement))
    return trial


def _value(measurement: Payload) -> Any:
    is_plain = measurement.keys() in ({"value"}, {"values"})
    return next(iter(measurement.values())) if is_plain else measurement


def _as_yaml(data: Payload) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.width, yaml.default_flow_style = 4096, False
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(data, text)
    return text.getvalue()
