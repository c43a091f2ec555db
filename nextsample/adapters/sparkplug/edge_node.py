"""Following one Sparkplug B edge node: births, aliases, sequence numbers and deaths.

Births are sent once and not retained, so what they declare is stored state: without it a restarted
daemon could read nothing until the node's next birth.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from nextsample.adapters.payloads.conversion import Converter
from nextsample.adapters.payloads.json_payload import LARGEST_PAYLOAD
from nextsample.adapters.sparkplug import protobuf as wire
from nextsample.adapters.sparkplug.protobuf import Metric
from nextsample.config.fields import SINGLE_VARIABLE
from nextsample.config.sources import Source
from nextsample.errors import Reason, Rejected
from nextsample.monitor.readings import Delivery, Reading, Report

_REBIRTH_PAUSE = 30.0
_NODE = ""
_MOST_DEVICES = 10_000

Outcome = dict[str, Any]
"""A metric's `value`, or the `reason` and `detail` why it has none. Plain data, to be saved."""


class _Selection:
    """What one chart takes from the node."""

    def __init__(self, chart: str, source: Source) -> None:
        assert source.sparkplug is not None
        self.chart = chart
        self.spec = source.sparkplug
        self.device = self.spec.device or _NODE
        self.convert = Converter(source)

    def reading(self, outcomes: Mapping[str, Outcome], metric: Metric) -> Reading:
        reading = Reading({}, metric.time, flags=("historical",) if metric.historical else ())
        try:
            if self.spec.product and self.spec.product in outcomes:
                reading.product = str(_value(outcomes[self.spec.product]))[:200]
            values = {
                variable: self.convert.values(_value(outcomes[name]), variable)
                for variable, name in self.spec.metric.items()
                if name in outcomes
            }
            if not values:
                names = ", ".join(self.spec.metric.values())
                raise Rejected(Reason.MISSING_VARIABLE, f"no value of {names} is known yet")
            reading.measurement = {"values": values.get(SINGLE_VARIABLE, values)}
        except Rejected as error:
            reading.problem = error
        return reading


def _value(outcome: Outcome) -> Any:
    if "value" not in outcome:
        raise Rejected(Reason(outcome["reason"]), outcome["detail"])
    return outcome["value"]


class EdgeNode:
    def __init__(self, group: str, node: str, records: Mapping[str, Any]) -> None:
        self.topic_filter = f"spBv1.0/{group}/+/{node}/#"
        self._command_topic = f"spBv1.0/{group}/NCMD/{node}"
        self._key = f"$sparkplug/{group}/{node}"
        self._births: dict[str, Any] = records.get(self._key + "/births", {})
        """By device: `aliases` to names, and `types` by name."""
        live = records.get(self._key, {})
        self._seq: int | None = live.get("seq")
        self._session: int | None = live.get("session")
        self._held: dict[str, dict[str, Outcome]] = live.get("held", {})
        self._selections: list[_Selection] = []
        self._by_metric: dict[tuple[str, str], list[_Selection]] = defaultdict(list)
        self._wanted: set[tuple[str, str]] = set()
        self._births_changed = False
        self._unborn: set[str] = set()
        self._wants_rebirth = False
        self._asked = -math.inf

    def select(self, chart: str, source: Source) -> None:
        selection = _Selection(chart, source)
        spec, device = selection.spec, selection.device
        self._selections.append(selection)
        for name in {spec.trigger} if spec.trigger else set(spec.metric.values()):
            self._by_metric[device, name].append(selection)
        names = (*spec.metric.values(), spec.trigger, spec.product)
        self._wanted |= {(device, name) for name in names if name}

    def save(self) -> Iterator[tuple[str, Any]]:
        yield self._key, {"seq": self._seq, "session": self._session, "held": self._held}
        if self._births_changed:
            self._births_changed = False
            yield self._key + "/births", self._births

    def rebirth(self, now: float) -> tuple[str, bytes] | None:
        """The request to publish, where one is needed, configured and not just made."""
        if not self._wants_rebirth or abs(now - self._asked) < _REBIRTH_PAUSE:
            return None
        self._wants_rebirth = False
        if not any(selection.spec.rebirth for selection in self._selections):
            return None
        self._asked = now
        return self._command_topic, wire.rebirth_request(now)

    def deliveries(self, topic: str, payload: bytes) -> list[Delivery]:
        _, _, kind, _, *rest = topic.split("/")
        device = "/".join(rest)
        if kind[1:] not in ("BIRTH", "DATA", "DEATH") or kind[0] != ("D" if device else "N"):
            return []
        try:
            if len(payload) > LARGEST_PAYLOAD:
                raise Rejected(Reason.TOO_LARGE, "the payload is larger than 1 MiB")
            message = wire.parse(payload)
        except Rejected as error:
            rejected = [Reading({}, problem=error)]
            return [Delivery(s.chart, topic, payload, rejected) for s in self._on(device)]

        reports = self._follow_sequence(kind, message)
        readings: list[tuple[_Selection, list[Reading]]] = []
        if kind.endswith("DEATH"):
            reports += self._die(device, message)
        elif kind.endswith("BIRTH"):
            reports += self._be_born(device, message)
        else:
            metrics = self._named(device, message)
            reports += self._miss_birth(device, message)
            readings = self._read(device, metrics)
        return [Delivery(s.chart, topic, payload, [], None, (told,)) for s, told in reports] + [
            Delivery(s.chart, topic, payload, found) for s, found in readings
        ]

    def _on(self, device: str) -> list[_Selection]:
        return [selection for selection in self._selections if selection.device == device]

    def _follow_sequence(self, kind: str, message: Any) -> list[tuple[_Selection, Report]]:
        if kind == "NDEATH" or not message.HasField("seq"):
            return []
        previous, self._seq = self._seq, message.seq % 256
        missing = 0 if previous is None or kind == "NBIRTH" else (self._seq - previous - 1) % 256
        if missing in (0, 255):  # 255 is the same message again
            return []
        self._wants_rebirth = True
        report = Report("gap", f"{missing} missing before Sparkplug seq {self._seq}", missing)
        return [(selection, report) for selection in self._selections]

    def _forget(self, device: str) -> None:
        """A node's birth or death takes its devices with it."""
        for table in (self._births, self._held):
            for name in list(table) if device == _NODE else [device]:
                table.pop(name, None)
        self._births_changed = True
        self._unborn.clear()

    def _die(self, device: str, message: Any) -> list[tuple[_Selection, Report]]:
        if device == _NODE:
            session = _session_of(message)
            if None not in (session, self._session) and session != self._session:
                return []  # the will of a connection that has since been replaced
            self._seq = None
        self._forget(device)
        report = Report("source_offline", f"the Sparkplug {'device' if device else 'node'} died")
        return [(s, report) for s in (self._on(device) if device else self._selections)]

    def _be_born(self, device: str, message: Any) -> list[tuple[_Selection, Report]]:
        self._forget(device)
        if device == _NODE:
            self._session = _session_of(message)
        metrics = self._named(device, message)
        if len(self._births) >= _MOST_DEVICES and not self._on(device):
            return []
        self._births[device] = {
            "aliases": {
                str(m.alias): wire.text(m.name) for m in message.metrics if m.HasField("alias")
            },
            "types": {metric.name: metric.wire.datatype for metric in metrics},
        }
        for metric in metrics:
            if (device, metric.name) in self._wanted:
                self._held.setdefault(device, {})[metric.name] = self._outcome(device, metric)
        declared = self._births[device]["types"]
        return [
            (selection, Report("metric_missing", f"the birth declares no metric {name}"))
            for selection in self._on(device)
            for name in (*selection.spec.metric.values(), selection.spec.trigger)
            if name and name not in declared
        ]

    def _named(self, device: str, message: Any) -> list[Metric]:
        aliases = self._births.get(device, {}).get("aliases", {})
        return [
            metric
            for m in message.metrics
            if (name := wire.text(m.name) or (m.HasField("alias") and aliases.get(str(m.alias))))
            for metric in wire.flatten(name, m, message.timestamp)
        ]

    def _miss_birth(self, device: str, message: Any) -> list[tuple[_Selection, Report]]:
        aliases = self._births.get(device, {}).get("aliases", {})
        if device in self._births and all(
            m.name or str(m.alias) in aliases for m in message.metrics
        ):
            return []
        selections = self._on(device)
        self._wants_rebirth |= bool(selections)
        if not selections or device in self._unborn or all(m.name for m in message.metrics):
            return []
        self._unborn.add(device)
        detail = "data came without its birth, so aliases cannot be read: restart the node"
        return [
            (s, Report("birth_missing", detail + ("" if s.spec.rebirth else " or set rebirth")))
            for s in selections
        ]

    def _outcome(self, device: str, metric: Metric) -> Outcome:
        types = self._births.get(device, {}).get("types", {})
        try:
            return {"value": wire.value_of(metric, metric.wire.datatype or types.get(metric.name))}
        except Rejected as error:
            return {"reason": error.reason.value, "detail": error.detail}

    def _read(self, device: str, metrics: list[Metric]) -> list[tuple[_Selection, list[Reading]]]:
        wanted = [
            (metric, self._outcome(device, metric))
            for metric in metrics
            if (device, metric.name) in self._wanted
        ]
        by_name: dict[str, list[tuple[Metric, Outcome]]] = defaultdict(list)
        for pair in wanted:
            by_name[pair[0].name].append(pair)
        held = self._held.get(device, {})
        selections = {s: None for name in by_name for s in self._by_metric.get((device, name), ())}
        readings = [
            (s, _triggered(s, by_name, held) if s.spec.trigger else _changed(s, by_name, held))
            for s in selections
        ]
        for metric, outcome in wanted:
            if not metric.historical:
                self._held.setdefault(device, {})[metric.name] = outcome
        return readings


Arrived = Mapping[str, list[tuple[Metric, Outcome]]]


def _as_of(name: str | None, at: Metric, arrived: Arrived, held: Any, last: bool) -> Any:
    """What a metric read when `at` was sent. The last of a message sees all of that message."""
    earlier = [
        outcome
        for metric, outcome in arrived.get(name or "", ())
        if metric.historical == at.historical and (last or (metric.time or 0) <= (at.time or 0))
    ]
    if earlier:
        return {name: earlier[-1]}
    return {name: held[name]} if name in held and not at.historical else {}


def _triggered(selection: _Selection, arrived: Arrived, held: Any) -> list[Reading]:
    """A sample of the latest values each time the trigger comes, unless as false."""
    spec = selection.spec
    fired = [m for m, outcome in arrived[spec.trigger or ""] if outcome.get("value") is not False]
    readings = []
    for trigger in fired:
        outcomes: dict[str, Outcome] = {}
        for name in (*spec.metric.values(), spec.product):
            outcomes |= _as_of(name, trigger, arrived, held, trigger is fired[-1])
        readings.append(selection.reading(outcomes, trigger))
    return readings


def _changed(selection: _Selection, arrived: Arrived, held: Any) -> list[Reading]:
    """A reading for each value sent. The i-th values of several variables make one."""
    spec = selection.spec
    columns = [arrived[name] for name in spec.metric.values() if name in arrived]
    rows = max(map(len, columns))
    readings = []
    for i in range(rows):
        row = [column[i] for column in columns if i < len(column)]
        outcomes = {metric.name: outcome for metric, outcome in row}
        outcomes |= _as_of(spec.product, row[0][0], arrived, held, i == rows - 1)
        reading = selection.reading(outcomes, row[0][0])
        reading.position = 0 if row[0][0].wire.timestamp else i
        readings.append(reading)
    return readings


def _session_of(message: Any) -> int | None:
    return next((m.long_value or m.int_value for m in message.metrics if m.name == b"bdSeq"), None)
