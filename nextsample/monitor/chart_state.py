"""The state of one configured chart, and the things that can happen to it.

`processing` feeds it readings, `commands` an operator's commands, and `timers` the passing of time.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import orjson

from nextsample.charts.pace import Pace
from nextsample.charts.schedule import Instruction
from nextsample.config.chart_spec import ChartSpec
from nextsample.config.sources import DEFAULT_PRODUCT
from nextsample.errors import Rejected
from nextsample.monitor.account import Account
from nextsample.monitor.alarms.alarm import Alarm
from nextsample.monitor.alarms.bad_parts import Unchecked
from nextsample.monitor.events import Changes, Event, Payload, notice, rejection
from nextsample.monitor.limits import baselines
from nextsample.monitor.partial_sample import Partial
from nextsample.monitor.product_state import ProductState
from nextsample.monitor.totals import Totals

if TYPE_CHECKING:
    from nextsample.monitor.stations.round import Round

_REPORT_AGAIN_AFTER = 3600
_BY_NAME = ("sequences", "topics", "triggers", "reported")


class ChartState:
    __slots__ = (
        "_alarm_unsaved",
        "_saved_baselines",
        "_saved_commands",
        "_unsaved",
        "account",
        "alarm",
        "baselines",
        "clock_offset",
        "commands",
        "confirming",
        "counts",
        "filed",
        "has_machines",
        "heard",
        "is_forgotten",
        "is_idle",
        "is_new",
        "issued",
        "last",
        "name",
        "next_timer",
        "overdue",
        "paused",
        "product",
        "products",
        "rejections",
        "reported",
        "revision",
        "round",
        "seq",
        "sequences",
        "shelved_until",
        "spec",
        "topics",
        "totals",
        "triggers",
    )

    def __init__(
        self, spec: ChartSpec, records: Mapping[str, Any], now: float, changes: Changes
    ) -> None:
        self.name, self.filed = spec.name, spec
        """As the plant file has it, where `spec` has the designs that are in force."""
        self.baselines = self._saved_baselines = records.get(baselines.key_of(spec.name), {})
        if self.baselines:
            self.baselines = baselines.in_force(spec, self.baselines)
            spec = baselines.applied(spec, self.baselines)
        self.spec = spec
        record = records.get(spec.name, {})
        self.seq: int = record.get("seq", 0)
        self.counts: dict[str, int] = record.get("counts", {})
        """Running totals: signals, each reason for rejection, each kind of notice."""
        self.last: dict[str, Any] | None = record.get("last")
        """Of the latest point: its time, statistics, region, and limits if they vary."""
        self.heard: float | None = record.get("heard")
        """The time that the latest reading carried; None if it carried none."""
        self.issued: float = record.get("issued", now)
        """When the standing instruction was given."""
        alarm = records.get(self._alarm_key)
        self.alarm = Alarm.restored(alarm) if alarm else None
        self._alarm_unsaved = False
        self.commands: dict[str, list[Any]] = records.get(f"{self.name}#commands", {})
        """The time and outcome of the latest ones that had an id. Replaced at each change."""
        self._saved_commands = self.commands
        self.overdue: bool = record.get("overdue", False)
        self.confirming: bool = record.get("confirming", False)
        """Whether the sample that is due is to confirm a reaction."""
        self.paused: bool = record.get("paused", False)
        self.shelved_until: float | None = record.get("shelved_until")
        self.sequences: dict[str, list[int]] = record.get("sequences", {})
        self.topics: dict[str, str] = record.get("topics", {})
        self.triggers: dict[str, Any] = record.get("triggers", {})
        self.totals = {topic: Totals(*saved) for topic, saved in record.get("totals", {}).items()}
        self.reported: dict[str, float] = record.get("reported", {})
        self.clock_offset: list[float] | None = None
        """The sender's, since when it has held, and for how many readings."""
        self.account = Account(*record.get("account", ()))
        self.is_new = not record
        self.has_machines = self.is_forgotten = False
        self.round: Round | None = None
        self.is_idle = False
        """Whether its round is on a part that it has no design for."""
        self.next_timer = -math.inf
        """No timer expires before this."""
        self.revision = self.rejections = 0
        """Since the chart was loaded."""
        self._unsaved: tuple[str, ...] = ()
        self.products = {name: ProductState(spec, name, now) for name in spec.designs}
        self.product = self.products.get(record.get("product", DEFAULT_PRODUCT)) or next(
            iter(self.products.values())
        )
        """The product last sampled. Its instruction is the chart's."""
        for name, product in self.products.items():
            saved = record.get("lane") if name == DEFAULT_PRODUCT else records.get(self._key(name))
            self._resume(product, saved, now, changes)
        if self.baselines is not self._saved_baselines:
            self.mark_unsaved(changes)
        changes.next_changed[self.name] = changes.state_changed[self.name] = None

    def redesign(self, name: str, baseline: Payload, now: float, changes: Changes) -> None:
        old, self.baselines = self.products[name], self.baselines | {name: baseline}
        self.spec = baselines.applied(self.filed, self.baselines)
        self.products[name] = product = ProductState(self.spec, name, now)
        self.product = product if self.product is old else self.product
        self._resume(product, old.save(), now, changes, **baseline["approval"])
        self.mark_state_changed(changes)

    def repace(self, pace: Pace, now: float, changes: Changes) -> None:
        self.filed, self.spec = replace(self.filed, pace=pace), replace(self.spec, pace=pace)
        for name, old in self.products.items():
            self.products[name] = product = ProductState(self.spec, name, now)
            self.product = product if self.product is old else self.product
            product.restore(old.save(), now)
            self.mark_unsaved(changes, product)
        changes.next_changed[self.name], self.next_timer = None, -math.inf

    def _resume(
        self, product: ProductState, saved: Any, now: float, changes: Changes, **approval: Any
    ) -> None:
        is_same = saved and saved["design"] == product.design.hash
        if is_same:
            product.restore(saved, now)
        if saved and "partial" in saved:
            sampling = saved.get("sampling", self.spec.sampling)
            if not is_same or sampling != self.spec.sampling or self.spec.takes_whole_samples:
                why = "was not finished when its design or sampling changed"
                self.reject_unfinished(Partial(*saved["partial"]), why, now, changes)
                product.partial = None
                self.mark_unsaved(changes, product)
        if is_same:
            return
        changes.designs[product.design.hash] = product.design
        event = notice(
            self.name,
            "design",
            now,
            f"the chart {'restarts with a changed' if saved else 'starts with its'} design",
            design=product.design.hash,
            previous=saved["design"] if saved else None,
            product=product.name or None,
            after_seq=self.seq,
        )
        event.payload |= approval
        event.published = bool(saved)
        if saved and "partial" in saved:
            event.payload["discarded"] = saved["partial"][2]
        changes.events.append(event)
        self.mark_unsaved(changes, product)
        if product is self.product:
            self.last = None
            self.mark_next_changed(now, changes)
        if saved:
            product.unchecked = Unchecked(*saved.get("unchecked", ()))
            changes.events.append(self.checkpoint(product, now, is_fresh=True))

    def checkpoint(self, product: ProductState, now: float, is_fresh: bool = False) -> Event:
        """What a correction of one of the product's next points starts from."""
        state = product.save()
        state.pop("partial", None)
        body = {"product": product.name, "after_seq": self.seq, "is_fresh": is_fresh}
        body |= {"state": state, "running": self.product.name, "last": self.last}
        body["alarmed"] = bool(self.alarm and product.name in self.alarm.products)
        body["shelved_until"] = self.shelved_until
        return Event(self.name, "checkpoint", now, body, published=False)

    def _key(self, product: str) -> str:
        return f"{self.name}/{product}"

    @property
    def _alarm_key(self) -> str:
        """The alarm has a record of its own: it is large, and most samples leave it alone."""
        return f"{self.name}#alarm"

    @property
    def instruction(self) -> Instruction:
        return self.product.stepper.instruction

    @property
    def stands(self) -> bool:
        """Whether no sample is due."""
        return self.paused or self.has_machines or self.is_idle

    def mark_unsaved(self, changes: Changes, product: ProductState | None = None) -> None:
        changes.saved[self.name] = None
        self.revision += 1
        if product is not None and product.name and product.name not in self._unsaved:
            self._unsaved += (product.name,)

    def count(self, what: str, changes: Changes, amount: int = 1) -> None:
        self.counts[what] = self.counts.get(what, 0) + amount
        self.mark_unsaved(changes)

    def mark_next_changed(self, now: float, changes: Changes) -> None:
        """The current product has a new instruction."""
        self.issued = now
        self.next_timer = -math.inf
        changes.next_changed[self.name] = None
        self.mark_unsaved(changes, self.product)
        if self.overdue:
            self.overdue = False
            changes.state_changed[self.name] = None

    def mark_state_changed(self, changes: Changes) -> None:
        self.next_timer = -math.inf
        changes.state_changed[self.name] = None
        self.mark_unsaved(changes)

    def mark_alarm_unsaved(self) -> None:
        self._alarm_unsaved = True

    def may_report(self, event: str, now: float) -> bool:
        """For a fault that every message has until someone mends it: true once an hour."""
        if abs(now - self.reported.get(event, -math.inf)) < _REPORT_AGAIN_AFTER:
            return False
        self.reported[event] = now
        return True

    def report(self, event: str, now: float, detail: str, changes: Changes, **fields: Any) -> None:
        """Tell of a sender's fault."""
        self.count(event, changes)
        if "missing" in fields:
            self.count("missing", changes, fields["missing"])
        entry = notice(self.name, event, now, detail, **fields)
        entry.plentiful = True
        changes.events.append(entry)

    def report_audit(self, product: ProductState, now: float, changes: Changes) -> None:
        """The product's promise has just been broken, or holds again."""
        audit = product.audit
        event = "promise_broken" if audit.broken else "promise_restored"
        fields = audit.payload() | {"product": product.name or None, "after_seq": self.seq}
        detail = f"{'' if audit.broken else 'The promise holds again. '}{product.audit_sentence()}"
        changes.events.append(notice(self.name, event, now, detail, **fields))
        self.count(event, changes)

    def reject(
        self, error: Rejected, payload: bytes, now: float, changes: Changes, **fields: Any
    ) -> None:
        # Its frames hold the whole batch, in a cycle that only a rare collection would free.
        error.__traceback__ = error.__context__ = None
        self.rejections += 1
        self.count(error.reason.value, changes)
        changes.events.append(rejection(self.name, error, payload, now, **fields))

    def reject_unfinished(self, partial: Partial, why: str, now: float, changes: Changes) -> None:
        error, held = partial.abandoned(why)
        self.reject(error, orjson.dumps(held), now, changes, readings=held)
        self.account.problem = f"Input is being rejected: {error}"

    @property
    def is_muted(self) -> bool:
        """A shelf does not mute an alarm that has a bad part."""
        return self.shelved_until is not None and not (self.alarm and self.alarm.has_bad_part)

    def announce(
        self,
        event: str,
        time: float,
        changes: Changes,
        signal: Payload | None = None,
        **fields: Any,
    ) -> None:
        """Journal an event of the standing alarm, and publish it unless a shelf mutes it."""
        assert self.alarm is not None
        signal = signal or self.alarm.main
        muted = self.shelved_until is not None and (
            signal["kind"] == "control"
            if event in ("raised", "repeated")
            else not self.alarm.announced
        )
        if muted:
            fields["shelved"] = True
        else:
            self.alarm.announced = True
        payload = self.alarm.event(self.name, event, time, signal, **fields)
        changes.events.append(Event(self.name, "alarm", time, payload, published=not muted))
        self._alarm_unsaved = True
        self.mark_state_changed(changes)

    def unshelve(self, now: float, changes: Changes) -> None:
        self.shelved_until = None
        self.mark_state_changed(changes)
        if self.alarm:
            event = "repeated" if self.alarm.announced else "raised"
            self.announce(event, now, changes, self.alarm.signals[-1], again=True)

    def save(self, whole: bool = False) -> Iterator[tuple[str, Payload | None]]:
        """The chart's record, and those of its parts: all, or those changed since the last call."""
        record: Payload = {
            "seq": self.seq,
            "counts": self.counts,
            "last": self.last,
            "heard": self.heard,
            "issued": self.issued,
            "account": self.account.save(),
        }
        if DEFAULT_PRODUCT in self.products:
            record["lane"] = self.products[DEFAULT_PRODUCT].save()
        if self.product.name:
            record["product"] = self.product.name
        for key in _BY_NAME:
            if value := getattr(self, key):
                record[key] = value
        if self.totals:
            record["totals"] = {topic: totals.save() for topic, totals in self.totals.items()}
        if self.overdue or self.paused or self.shelved_until:
            record.update(overdue=self.overdue, paused=self.paused)
            record["shelved_until"] = self.shelved_until
        if self.confirming:
            record["confirming"] = True
        yield self.name, record
        if self._alarm_unsaved or whole:
            self._alarm_unsaved = False
            yield self._alarm_key, vars(self.alarm) if self.alarm else None
        if self.commands is not self._saved_commands or whole:
            self._saved_commands = self.commands
            yield f"{self.name}#commands", self.commands
        if self.baselines is not self._saved_baselines or (whole and self.baselines):
            self._saved_baselines = self.baselines
            yield baselines.key_of(self.name), self.baselines
        for product in self.products.keys() - {DEFAULT_PRODUCT} if whole else self._unsaved:
            yield self._key(product), self.products[product].save()
        self._unsaved = ()
