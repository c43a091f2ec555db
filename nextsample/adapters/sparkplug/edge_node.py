"""Following one Sparkplug B edge node: its births, deaths and gaps.

Births are sent once and not retained, so what they declare is stored state: without it a restarted
daemon could read nothing until the node's next birth. It is believed for as long as `seq` runs on
unbroken, since any message that is lost may have been a birth.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from nextsample.adapters.sparkplug import protobuf
from nextsample.adapters.sparkplug.device import Device
from nextsample.adapters.sparkplug.held_values import HeldValues
from nextsample.adapters.sparkplug.metrics import Birth, Contents
from nextsample.adapters.sparkplug.selection import Selection
from nextsample.adapters.sparkplug.sequence import Message, Released, Sequence, Turn
from nextsample.config.sources import Source
from nextsample.errors import Reason, Rejected
from nextsample.monitor.readings import Delivery, Reading, Report

_REBIRTH_PAUSE = 30.0
_NODE = ""
_MOST_BIRTH_BYTES = 2**23
"""Beyond this, only the births of devices that have a chart are kept."""


class EdgeNode:
    def __init__(self, group: str, node: str, records: Mapping[str, Any]) -> None:
        self.topic_filter = f"spBv1.0/{group}/+/{node}/#"
        self._command_topic = f"spBv1.0/{group}/NCMD/{node}"
        self._key = f"$sparkplug/{group}/{node}"
        births = records.get(self._key + "/births", {})
        self._births = {device: Birth(**fields) for device, fields in births.items()}
        self._birth_bytes = sum(b.size(name) for name, b in self._births.items())
        saved = records.get(self._key, {})
        self._sequence = Sequence(saved)
        self._session: int | None = saved.get("session")
        self._saved_live = saved.get("live") or {
            device: {name: [(0.0, outcome)] for name, outcome in held.items()}
            for device, held in saved.get("held", {}).items()  # as the first release wrote them
        }
        self._saved_past = records.get(self._key + "/past", {})
        self._devices: dict[str, Device] = {}
        """Those that have a chart."""
        self._births_changed = self._wants_rebirth = self._may_ask = False
        self._told_unborn: set[str] = set()
        self._asked = -math.inf

    def select(self, chart: str, source: Source, gathers: bool = False) -> None:
        """`gathers`: the engine builds this chart's samples from variables as they come."""
        selection = Selection(chart, source, gathers or source.sampling == "collect")
        name = selection.device
        if name not in self._devices:
            held = HeldValues(self._saved_live.get(name, {}), self._saved_past.get(name, {}))
            self._devices[name] = Device(held)
        self._devices[name].select(selection)
        self._may_ask |= selection.spec.rebirth

    def save(self) -> Iterator[tuple[str, Any]]:
        for device in self._devices.values():
            device.held.keep_only(device.followers)
        held = {name: device.held for name, device in self._devices.items()}
        live = {name: values.live for name, values in held.items()}
        yield self._key, self._sequence.save() | {"session": self._session, "live": live}
        if any(values.past_changed for values in held.values()):
            for values in held.values():
                values.past_changed = False
            yield self._key + "/past", {name: values.past for name, values in held.items()}
        if self._births_changed:
            self._births_changed = False
            yield self._key + "/births", self._births

    def rebirth(self, now: float) -> tuple[str, bytes] | None:
        """The request to publish, where one is needed, configured and not just made."""
        if not (self._wants_rebirth and self._may_ask) or abs(now - self._asked) < _REBIRTH_PAUSE:
            return None
        self._wants_rebirth, self._asked = False, now
        return self._command_topic, protobuf.rebirth_request(now)

    def deliveries(self, topic: str, payload: bytes) -> list[Delivery]:
        """Of this message and of those that waited for it. Empty while it awaits its turn."""
        kind, device = _kind_and_device(topic)
        if kind[1:] not in ("BIRTH", "DATA", "DEATH") or kind[0] != ("D" if device else "N"):
            return []
        try:
            parsed = protobuf.parse(payload)
        except Rejected as error:
            message = Message(topic, payload, None, 0.0)
            before = self._take(self._sequence.end()) if kind == "NBIRTH" else []
            rejected = self._reject(message, error)
            return before + rejected + self._take(self._sequence.add_unreadable())
        seq = parsed.seq % 256 if parsed.HasField("seq") else None
        message = Message(topic, payload, seq, parsed.timestamp / 1000)
        released: Iterable[Released]
        if kind == "NDEATH":
            session = _session_of(parsed)
            if None not in (session, self._session) and session != self._session:
                return []  # the will of a connection that has since been replaced
            released = [*self._sequence.end(), Released(message)]
        elif kind == "NBIRTH":
            released = self._sequence.add_node_birth(message)
        else:
            released = self._sequence.add(message, device_birth=kind == "DBIRTH")
        return self._take(released, {message: parsed})

    def expire(self, now: float) -> list[Delivery] | None:
        """Of messages that have waited in vain for an earlier one. None if nothing has changed."""
        released = list(self._sequence.expire(now))
        return self._take(released) if released else None

    def _take(
        self, released: Iterable[Released], parsed: Mapping[Message, Any] = {}
    ) -> list[Delivery]:
        deliveries: list[Delivery] = []
        for message, turn, missing in released:
            kind, device = _kind_and_device(message.topic)
            body = parsed[message] if message in parsed else protobuf.parse(message.payload)
            if missing:
                deliveries += self._on_gap(message, missing)
            try:
                if kind.endswith("DATA"):
                    deliveries += self._on_data(message, device, body, turn)
                elif turn is Turn.NEXT and kind.endswith("BIRTH"):
                    deliveries += self._on_birth(message, device, body)
                elif turn is Turn.NEXT:
                    deliveries += self._on_death(message, device)
            except Rejected as error:
                deliveries += self._reject(message, error)
        return deliveries

    def _selections(self, device: str) -> list[Selection]:
        return self._devices[device].selections if device in self._devices else []

    def _all_selections(self) -> list[Selection]:
        return [selection for device in self._devices.values() for selection in device.selections]

    def _until_birth(self, reason: Reason, what: str) -> Rejected:
        cure = "one is asked for" if self._may_ask else "set rebirth: true, or restart the node"
        return Rejected(reason, f"{what} until the next birth: {cure}")

    def _reject(self, message: Message, error: Rejected) -> list[Delivery]:
        """A message that cannot be read at all still shows whose state it would have changed."""
        kind, device = _kind_and_device(message.topic)
        if kind.endswith("BIRTH"):
            self._forget(device)
        elif device in self._devices:
            what = "a message could not be read, so a value that is not sent again is unknown"
            self._devices[device].held.distrust(self._until_birth(Reason.MISSING_VARIABLE, what))
        return [_rejection(selection, message, error) for selection in self._selections(device)]

    def _on_gap(self, message: Message, missing: int) -> list[Delivery]:
        what = "messages were lost, so a value that is not sent again is unknown"
        for device in self._devices.values():
            device.held.distrust(self._until_birth(Reason.MISSING_VARIABLE, what))
        for birth in self._births.values():
            self._births_changed |= not birth.before_gap
            birth.before_gap = True
        self._wants_rebirth = True
        report = Report("gap", f"{missing} missing before Sparkplug seq {message.seq}", missing)
        return [_report(selection, message, report) for selection in self._all_selections()]

    def _forget(self, device: str) -> None:
        """A node's birth or death takes its devices with it."""
        for name in {*self._births, *self._devices} if device == _NODE else [device]:
            if birth := self._births.pop(name, None):
                self._birth_bytes -= birth.size(name)
                self._births_changed = True
            if name in self._devices:
                self._devices[name].held.retire()
            self._told_unborn.discard(name)

    def _on_death(self, message: Message, device: str) -> list[Delivery]:
        self._forget(device)
        report = Report("source_offline", f"the Sparkplug {'device' if device else 'node'} died")
        selections = self._selections(device) if device else self._all_selections()
        return [_report(selection, message, report) for selection in selections]

    def _on_birth(self, message: Message, name: str, body: Any) -> list[Delivery]:
        self._forget(name)
        if name == _NODE:
            self._session, self._wants_rebirth = _session_of(body), False
        device = self._devices.get(name)
        contents = Contents(body, {}, device.followers if device else ())
        birth = contents.birth()
        total = self._birth_bytes + birth.size(name)
        if device or total <= _MOST_BIRTH_BYTES:
            self._births[name], self._birth_bytes, self._births_changed = birth, total, True
        if device:
            device.hold(contents.metrics, birth)
        return [
            _report(s, message, Report("metric_missing", f"the birth declares no metric {metric}"))
            for s in self._selections(name)
            for metric in (*s.spec.metric.values(), s.spec.trigger)
            if metric and metric not in birth.types
        ]

    def _on_data(self, message: Message, name: str, body: Any, turn: Turn) -> list[Delivery]:
        device, birth = self._devices.get(name), self._births.get(name)
        if device is None:
            return []
        doubted = birth is not None and (birth.before_gap or turn is Turn.LATE)
        contents = Contents(body, birth.aliases if birth and not doubted else {}, device.followers)
        readings = device.read(contents.metrics, birth or Birth(), late=turn is not Turn.NEXT)
        if turn is Turn.NEXT:
            self._wants_rebirth |= birth is None or doubted or contents.has_unknown_alias
        deliveries: list[Delivery] = []
        if contents.has_unknown_alias:
            cause = "messages were lost" if doubted else "data came without its birth"
            error = self._until_birth(Reason.MALFORMED, f"{cause}, so its aliases cannot be read")
            if not doubted and name not in self._told_unborn:
                self._told_unborn.add(name)
                report = Report("birth_missing", error.detail)
                deliveries += [_report(s, message, report) for s in device.selections]
            readings |= {
                selection: [Reading({}, problem=error)]
                for selection in device.selections
                if not readings.get(selection)
            }
        return deliveries + [
            Delivery(
                selection.chart,
                message.topic,
                message.payload,
                found,
                passed_over="not_triggered",
                settings=selection.source,
            )
            for selection, found in readings.items()
        ]


def _kind_and_device(topic: str) -> tuple[str, str]:
    _, _, kind, _, *rest = topic.split("/")
    return kind, "/".join(rest)


def _session_of(body: Any) -> int | None:
    return next((m.long_value or m.int_value for m in body.metrics if m.name == b"bdSeq"), None)


def _report(selection: Selection, message: Message, report: Report) -> Delivery:
    return Delivery(selection.chart, message.topic, message.payload, [], reports=(report,))


def _rejection(selection: Selection, message: Message, error: Rejected) -> Delivery:
    return Delivery(selection.chart, message.topic, message.payload, [Reading({}, problem=error)])
