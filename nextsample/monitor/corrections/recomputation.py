"""One product's samples and commands over again, on a copy of its state, with one changed."""

from typing import Any

from nextsample.charts.base import Step
from nextsample.charts.schedule import Instruction
from nextsample.charts.tolerances import bad_readings, check_plausible
from nextsample.config.chart_spec import ChartSpec
from nextsample.errors import Rejected
from nextsample.monitor.alarms.bad_parts import lot_of, marks
from nextsample.monitor.alarms.signals import control_signal, tolerance_signal
from nextsample.monitor.corrections.past import Item, Past
from nextsample.monitor.events import Payload, seconds
from nextsample.monitor.product_state import ProductState


def charted_time(point: Payload) -> float:
    return seconds(point.get("arrived") or point["time"])


class Recomputation:
    """Raises `Rejected` if the chart does not take the replacement."""

    def __init__(self, spec: ChartSpec, name: str, past: Past) -> None:
        self._spec, self._past, self._name = spec, past, name
        checkpoint = past.checkpoint or {}
        self._began = charted_time(next(item.body for item in past.items if item.kind == "point"))
        self.product = ProductState(spec, name, self._began)
        if checkpoint:
            self.product.load(checkpoint["state"])
        self._alarmed = checkpoint.get("alarmed", False)
        self._shelved_until: float = checkpoint.get("shelved_until") or 0
        self.changes: dict[int, Payload] = {}
        """By seq: the new fields and signals of each point that comes out otherwise."""
        self.widened: Payload | None = None
        """The latest of the later bad parts for which there is now more to hold."""
        for item in past.items:
            if item.kind == "command":
                self._command(item.body)
            elif item.kind == "point" and item.body.get("product", "") == name:
                self._point(item)
            elif item.kind == "reading" and item.seq != past.seq:
                for signal in (x for x in item.signals if x.get("product", "") == name):
                    self._alarmed = True
                    self._with_hold(signal, signal["seq"] >= past.seq)

    def _with_hold(self, signal: Payload, is_later: bool) -> Payload:
        wider = self.product.unchecked.widened(signal, self._spec.zone) if is_later else None
        self.widened = wider or self.widened
        return wider or signal

    def _command(self, reply: Payload) -> None:
        product, verb, time = self.product, reply["command"], seconds(reply["time"])
        # An alarm that would not have been raised would not have been cleared.
        if verb == "clear" and self._alarmed:
            product.restart(self._spec.is_real_cause(reply.get("cause")))
            self._alarmed = False
        if verb == "resume":
            product.start_over(time)
        elif verb == "clear" and reply.get("confirm"):
            product.ask_at_once(time)
        elif verb in ("shelve", "unshelve"):
            self._shelved_until = seconds(reply["until"]) if verb == "shelve" else 0

    def _point(self, item: Item) -> None:
        point, product, zone = item.body, self.product, self._spec.zone
        seq, time, is_target = point["seq"], charted_time(point), point["seq"] == self._past.seq
        if point["design"] != product.design.hash:  # from before the first checkpoint
            self.product, self._alarmed = ProductState(self._spec, self._name, time), False
            return
        if point.get("voided") or (is_target and self._past.replacement is None):
            product.unchecked.note(lot_of(point.get("context")))  # it was made all the same
            return
        fields: Payload = {}
        signals = [signal for signal in item.signals if signal["kind"] == "tolerance"]
        if is_target:
            fields, signals = self._replaced(point, time)
        now = point | fields
        product.unchecked.note(lot := lot_of(now.get("context")))
        signals = [self._with_hold(signal, seq > self._past.seq) for signal in signals]
        if now.get("out_of_tolerance") == 0:
            product.unchecked.note_good(product.tolerances, now["sample"], lot, time)
        before = product.stepper.last_time
        step, variables = self._step(now, time)
        if step.signal:
            signals.append(control_signal(product, step.signal, seq, time, zone))
        self._alarmed |= bool(signals)
        if time >= self._shelved_until:
            product.audit.add(max(0.0, time - (before or time)), step.signal is not None)
        figures: Payload = {"statistics": step.statistics, "limits": step.limits}
        figures |= {"variables": variables} if variables else {}
        figures |= {"region": step.region.value, "signal": step.signal is not None}
        is_same = all(point[key] == value for key, value in figures.items())
        is_same &= _sentences(signals) == _sentences(item.signals)
        if is_target or (seq > self._past.seq and not is_same):
            self.changes[seq] = {**figures, **fields, "signals": signals}

    def _replaced(self, point: Payload, time: float) -> tuple[Payload, list[Payload]]:
        reading, product = self._past.replacement, self.product
        assert reading is not None
        check_plausible(product.tolerances, reading.measurement)
        bad = bad_readings(product.tolerances, reading.measurement)
        fields = {"sample": reading.measurement, **marks(product.tolerances, bad)}
        if (context := reading.context) is not None:
            both = isinstance(context, dict) and isinstance(point.get("context"), dict)
            fields["context"] = point["context"] | context if both else context
        product.unchecked.note(lot_of((point | fields).get("context")))
        zone = self._spec.zone
        return fields, bad and [tolerance_signal(product, bad, point["seq"], time, zone, True)]

    def _step(self, point: Payload, time: float) -> tuple[Step[Any], list[str]]:
        """The sample may lack a variable that would have been asked for."""
        stepper, is_late = self.product.stepper, "late" in point.get("flags", ())
        if stepper.is_late(time) and not is_late:
            stepper.last_time = None
        asked = stepper.schedule.asked(stepper.instruction, time).variables
        standing = stepper.instruction
        try:
            step = stepper.add(point["sample"], time)
        except Rejected:
            if not asked or list(asked) == point["variables"]:
                raise
            asked = tuple(point["variables"])
            request = standing.request._replace(reason=point["reason"], variables=asked)
            stepper.instruction = Instruction(time, request)
            step = stepper.add(point["sample"], time)
        if stepper.last_time == time:
            self.product.keep_to_hours()
        else:
            stepper.instruction = standing
        return step, list(asked)


def _sentences(signals: list[Payload]) -> list[str]:
    return [signal["summary"] for signal in signals]
