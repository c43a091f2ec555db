"""Which topics need a source, and which of the candidates pass their trial."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

from nextsample.adapters.mqtt.topic_filters import TopicTree
from nextsample.config.fields import SINGLE_VARIABLE
from nextsample.config.plant import Plant
from nextsample.config.sources import Source
from nextsample.daemon.proposal import descriptions, sparkplug
from nextsample.daemon.proposal.candidates import Candidate, candidates, columns_of, resemblance
from nextsample.daemon.proposal.columns import Column
from nextsample.daemon.proposal.recording import Heard, Recording
from nextsample.daemon.proposal.trial import Target, Trial, stand_in, try_out
from nextsample.monitor.events import Payload

_MOST_SHOWN, _MOST_TRIED = 6, 24
_KEPT = (
    *("topic", "product", "trigger", "totals", "context", "scale", "offset", "missing"),
    *("good", "good_codes", "timezone", "sampling", "timeout"),
)
"""What a chart's source says that no message shows."""
_DOUBTS = {"clock", "no_time", "no_id", "id_reused"}


class Tried(NamedTuple):
    trial: Trial
    notes: tuple[str, ...]


class Proposal(NamedTuple):
    topic: str
    chart: str | None
    messages: int
    sources: list[Tried]
    """The likeliest first. Empty where nothing could be read."""
    untried: int


def proposals(plant: Plant, records: Mapping[str, Any], recording: Recording) -> Iterator[Proposal]:
    """`records` hold what `latest()` has seen."""
    for (topic, _), group in recording.topics.items():
        if not group.verdicts:
            yield _for_topic(plant, None, group.messages)
        for name, verdicts in group.verdicts.items():
            # Heartbeats and other tags are rightly passed over, between readings that can be used.
            is_read = (name, topic) in recording.read
            if "unread" in verdicts or ("absent" in verdicts and not is_read):
                spec = plant.charts[name]
                target = Target(plant, records, spec, _place(spec.sources, topic))
                proposal = _for_topic(plant, target, group.messages, verdicts.count("read"))
                if proposal.sources or not is_read:
                    yield proposal
    for node, group in recording.nodes.items():
        yield from _for_node(plant, node, group.messages)


def _place(sources: Sequence[Source], topic: str) -> int:
    tree: TopicTree[int] = TopicTree()
    for place, source in enumerate(sources):
        if source.topic:
            tree.add(source.topic, place)
    default = (i for i, source in enumerate(sources) if not (source.topic or source.sparkplug))
    return min(tree.match(topic) or default, default=0)


def _kept(source: Source) -> Payload:
    """As a plant file spells them."""
    keys = {key: getattr(source, key) for key in _KEPT if key in source.model_fields_set}
    for key, value in keys.items():
        if key in ("scale", "offset") and value:
            keys[key] = value.get(SINGLE_VARIABLE, value) if len(value) == 1 else value
        elif key in ("timezone", "timeout") and value:
            keys[key] = str(value) if key == "timezone" else f"{value:.15g}s"
    return {key: list(v) if isinstance(v, tuple) else v for key, v in keys.items() if v is not None}


def _variables(target: Target | None) -> list[str]:
    if target is None:
        return []
    needed = next(iter(target.spec.designs.values())).routine.variables
    return list(needed and (target.spec.sources[target.place].variables or needed))


def _first_that_work(
    found: Sequence[Candidate], attempt: Callable[[Candidate], Tried | None]
) -> tuple[list[Tried], int]:
    """And how many candidates were left untried."""
    working: list[Tried] = []
    for i, candidate in enumerate(found):
        if i == _MOST_TRIED or len(working) == _MOST_SHOWN:
            return working, len(found) - i
        if tried := attempt(candidate):
            working.append(tried)
    return working, 0


def _for_topic(plant: Plant, target: Target | None, heard: list[Heard], read: int = 0) -> Proposal:
    """`read` is how many of the messages the chart's own source has read."""
    topic, columns = heard[0].topic, columns_of(heard)
    old = target.spec.sources[target.place] if target else Source.model_construct(topic=topic)
    values = list((old.value or {}).values())
    hints = [target.spec.name, *values] if target else [topic.rpartition("/")[2]]
    found = candidates(columns, hints, _variables(target))
    if read:  # the right value is known, and another that never fails is no cure
        same = values or ["@", "value", "values"]
        found = [each for each in found if each.keys.get("value", "@") in same]
    attempt = partial(_attempt, plant, target, _kept(old), heard, columns)
    working, untried = _first_that_work(found, attempt)
    better = [tried for tried in working if tried.trial.verdicts["read"] > read]
    return Proposal(topic, target.spec.name if target else None, len(heard), better, untried)


def _attempt(
    plant: Plant,
    chart: Target | None,
    kept: Payload,
    heard: list[Heard],
    columns: list[Column],
    candidate: Candidate,
) -> Tried | None:
    target = chart or stand_in(plant, candidate.n, candidate.is_verdict)
    design = next(iter(target.spec.designs.values()))
    if candidate.is_verdict and not design.takes_verdicts:
        return None
    beside = [
        column for column in columns if candidate.column and column.describes(candidate.column)
    ]
    beside.sort(key=lambda column: (column.items is None, -len(column.parent)))
    quality, notes = ({}, ()) if "good" in kept else descriptions.quality(beside)
    keys, notes = kept | candidate.keys | quality, candidate.notes + notes
    if chart is None and (candidate.is_verdict or candidate.n > 1):
        notes += ("for a p or vsi_np chart" if candidate.is_verdict else f"for n = {candidate.n}",)
    trial = try_out(keys, target, heard)
    may_collect = candidate.is_verdict or not design.takes_counts
    if not trial.works and target.spec.sampling == "subgroup" and may_collect:
        trial = try_out(keys | {"sampling": "collect"}, target, heard)
    if not trial.works:
        return None
    old = target.spec.sources[target.place]
    times = descriptions.times(beside, old.timezone or plant.zone, heard[0].time)
    sizes = descriptions.sizes(beside if design.takes_counts and not candidate.is_verdict else [])
    tried = Tried(trial, notes)
    for key, guesses in (("time", times), ("id", descriptions.ids(beside)), ("n", sizes)):
        given = old.model_dump(include={key, f"{key}_format"}, exclude_none=True)
        tried = _extended(
            tried, chain([(given, ())] if key in given else [], guesses), target, heard
        )
    return tried


def _extended(
    tried: Tried, additions: Iterable[descriptions.Addition], target: Target, heard: list[Heard]
) -> Tried:
    """With the first addition under which no reading is lost or doubted."""
    has_repeats = len({message.payload for message in heard}) < len(heard)
    for keys, notes in additions:
        trial = try_out(tried.trial.source | keys, target, heard)
        is_lossy = trial.verdicts["read"] < tried.trial.verdicts["read"] or (
            trial.duplicates > tried.trial.duplicates and not has_repeats
        )
        if not (is_lossy or trial.flags & _DOUBTS):
            return Tried(trial, tried.notes + notes)
    return tried


def _for_node(plant: Plant, node: tuple[str, str], heard: list[Heard]) -> Iterator[Proposal]:
    """For each device that has no chart, and each chart whose metric its birth does not name."""
    for name, device in sparkplug.devices_in(heard).items():
        followers = [
            (Target(plant, {}, spec, place), selection)
            for spec in plant.charts.values()
            for place, source in enumerate(spec.sources)
            if (selection := source.sparkplug)
            and (selection.group, selection.node, selection.device) == (*node, name)
        ]
        if not followers and (device.metrics or device.has_data):
            address = {"group": node[0], "node": node[1]} | ({"device": name} if name else {})
            found = [Candidate({"sparkplug": address | {"metric": m}}) for m in device.metrics]
            attempt = partial(_attempt_metric, stand_in(plant), device, heard)
            yield Proposal(device.topic, None, len(heard), *_first_that_work(found, attempt))
        for target, selection in followers:
            if device.birth and not set(selection.metric.values()) <= device.types.keys():
                kept = _kept(target.spec.sources[target.place])
                given = selection.model_dump(exclude_unset=True)
                found = [
                    Candidate({"sparkplug": given | {"metric": metric}} | kept)
                    for metric in _renamed(selection.metric, device.metrics)
                ]
                working = _first_that_work(found, partial(_attempt_metric, target, device, heard))
                yield Proposal(device.topic, target.spec.name, len(heard), *working)


def _renamed(wanted: Mapping[str, str], metrics: list[str]) -> Sequence[str | dict[str, str]]:
    like = {
        variable: sorted(metrics, key=lambda metric: -resemblance([metric], [name]))
        for variable, name in wanted.items()
    }
    if SINGLE_VARIABLE in like or not metrics:
        return like.get(SINGLE_VARIABLE, [])
    return [{variable: ranked[0] for variable, ranked in like.items()}]


def _attempt_metric(
    target: Target, device: sparkplug.Device, heard: list[Heard], candidate: Candidate
) -> Tried | None:
    attempts: list[tuple[list[Heard], tuple[str, ...]]] = [(heard, ())]
    if device.birth:
        note = "only the value in its birth was heard"
        attempts.append((sparkplug.birth_as_data(device.birth, heard), (note,)))
    for messages, notes in attempts:
        for more in ({}, {"sampling": "collect"})[: 1 + (target.spec.sampling == "subgroup")]:
            if (trial := try_out(candidate.keys | more, target, messages)).works:
                return Tried(trial, notes)
    return None
