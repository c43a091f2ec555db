"""Running a file through the daemon's engine, on the file's own clock and with no store."""

import dataclasses
import math
import time
from collections.abc import Iterable, Iterator
from itertools import chain, islice, pairwise, zip_longest
from pathlib import Path
from typing import Any

from nextsample.adapters import tables
from nextsample.adapters.payloads.mapping import Mapper
from nextsample.adapters.payloads.message import Message
from nextsample.adapters.payloads.routes import Route, deliver
from nextsample.charts.schedule import to_millisecond
from nextsample.config.chart_spec import ChartSpec
from nextsample.config.plant import Plant
from nextsample.config.sources import DEFAULT_PRODUCT, Source
from nextsample.daemon.dry_run import DryRun
from nextsample.errors import Rejected, UserError
from nextsample.monitor.events import Changes, Payload
from nextsample.monitor.gathering import reject_partial
from nextsample.monitor.readings import Delivery, Reading
from nextsample.monitor.sender_checks import Plausible
from nextsample.monitor.status import ChartView

Rows = Iterator[tuple[int, list[Delivery]]]

_YEAR = 366 * 86400
_LINES_TO_JUDGE_BY = 20
_SAMPLES_TO_JUDGE_BY = 5000


class Replay:
    def __init__(self, plant: Plant, spec: ChartSpec) -> None:
        spec = dataclasses.replace(spec, per=None)
        self._plant = dataclasses.replace(plant, charts={spec.name: spec}, stations={})
        self._spec = spec
        self._topic = f"{plant.mqtt.prefix}/{spec.name}/sample"
        self._plausible = Plausible(_YEAR, time.time() + _YEAR, math.inf)
        self.counts: dict[str, int] = {}
        """Totals, once the events are exhausted."""
        self.promise: Payload = {}

    def events(self, path: Path, table: tables.TableOptions) -> Iterator[tuple[str, Payload]]:
        """The last level of each topic, and its payload."""
        if not table.zone_given:
            table = dataclasses.replace(table, zone=self._plant.zone)
        with tables.spooled(path) as file:
            rows = self._lines(file, table) or self._table(file, table)
            first = next(rows, None)
            if first is None:
                raise UserError(f"{path} holds no samples")
            yield from self._run(chain([first], rows), self._time_of(first[1], True))

    def _run(self, rows: Rows, start: float | None) -> Iterator[tuple[str, Payload]]:
        now = float(int(time.time())) if start is None else start
        run = DryRun(self._plant, {}, now)
        chart, view = run.engine.charts[self._spec.name], run.engine.views[self._spec.name]
        yield "next", view.next_payload()
        for row, deliveries in rows:
            now = self._time_of(deliveries, False) or chart.instruction.due
            yield from _emitted(run.step(deliveries, now, self._plausible), view, row)
        for product in chart.products.values():
            reject_partial(chart, product, now, run.engine.changes)
        yield from _emitted(run.engine.take(), view, None)
        self.counts = {"points": chart.seq, **chart.counts}
        self.promise = view.summary()["promise"]

    def _time_of(self, deliveries: list[Delivery], even_repeated: bool) -> float | None:
        """An autumn time that occurs twice is left for the engine to settle by order."""
        for reading in (reading for delivery in deliveries for reading in delivery.readings):
            moment = reading.time if even_repeated or reading.repeated_time is None else None
            if moment and self._plausible.earliest <= moment <= self._plausible.latest:
                return to_millisecond(moment)
        return None

    def _lines(self, file: Path, table: tables.TableOptions) -> Rows | None:
        """JSON Lines as messages, if they are the chart's own or the contract's; else None."""
        picks = (table.columns, table.subgroup, table.time, table.size, table.product, table.where)
        lines = None if any(picks) or table.variable else tables.json_lines(file, table)
        if lines is None:
            return None
        head = list(islice(lines, _LINES_TO_JUDGE_BY))
        own = [
            source
            for source in self._spec.sources
            if not (source.sparkplug or source.looks_back(None))
        ]
        for sources in (own, [Source()]):
            mappers = [Mapper(source, table.zone) for source in sources]
            verdicts = {
                _holds_sample(mapper, self._message(text)) for mapper in mappers for _, text in head
            }
            if mappers and (True in verdicts or False not in verdicts):
                routes = [Route(self._spec.name, mapper) for mapper in mappers]
                return (
                    (row, deliver(routes, self._message(text))) for row, text in chain(head, lines)
                )
        return None

    def _message(self, text: str) -> Message:
        return Message(self._topic, text.encode(errors="replace"), {})

    def _table(self, file: Path, table: tables.TableOptions) -> Rows:
        designs = self._spec.designs.values()
        variables = tuple(dict.fromkeys(v for chart in designs for v in chart.routine.variables))
        table = dataclasses.replace(
            table,
            columns=table.columns or variables,
            one_variable=not variables,
            partial=bool(variables),
            chart=self._spec.name,
        )
        known = {name.strip().casefold(): name for name in variables}
        for sample in _in_time_order(tables.read_samples(file, table)):
            values: Any = (
                {known.get(name.strip().casefold(), name): v for name, v in sample.values.items()}
                if variables
                else [
                    x for row in zip_longest(*sample.values.values()) for x in row if x is not None
                ]
            )
            measurement = {"values": values} | ({} if sample.size is None else {"n": sample.size})
            design = self._spec.designs.get(sample.product or DEFAULT_PRODUCT) or next(
                iter(designs)
            )
            if design.takes_counts and self._spec.takes_whole_samples and len(values) > 1:
                measurement = {"value": sum(values), "n": sample.size or len(values)}
            reading = Reading(
                measurement, sample.time, None, sample.label, sample.product or DEFAULT_PRODUCT
            )
            # Rows are never duplicates: labels restart, and many rows may share a date.
            reading.position, reading.problem = sample.row, sample.problem
            excerpt = f"row {sample.row}".encode()
            yield sample.row, [Delivery(self._spec.name, self._topic, excerpt, [reading])]


def _in_time_order(samples: Iterator[tables.TableSample]) -> Iterable[tables.TableSample]:
    """A file that begins in order streams, and a late row further on is charted as late."""
    head = list(islice(samples, _SAMPLES_TO_JUDGE_BY))
    steps = [b - a for a, b in pairwise(x.time for x in head if x.time is not None)]
    if min(steps, default=0) >= 0:
        return chain(head, samples)
    every = [*head, *samples][:: 1 if max(steps) > 0 else -1]
    return sorted(every, key=lambda sample: sample.time or math.inf)


def _emitted(changes: Changes, chart: ChartView, row: int | None) -> Iterator[tuple[str, Payload]]:
    for event in changes.events:
        yield event.kind, event.payload | ({"row": row} if event.kind == "rejected" else {})
    if changes.state_changed:
        yield "state", chart.state_payload()
    if changes.next_changed:
        yield "next", chart.next_payload()


def _holds_sample(mapper: Mapper, message: Message) -> bool | None:
    """None for a line that is no message at all."""
    try:
        readings = mapper.readings(message)
    except Rejected:
        return None if message.problem else False
    return any(r.problem or r.measurement.keys() & {"value", "values", "mean"} for r in readings)
