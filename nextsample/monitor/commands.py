"""What people can tell a chart. Every command is answered, and journalled with who and when."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from typing import Annotated, Any, NamedTuple

from pydantic import Field, ValidationError

from nextsample.charts.parameters import Size
from nextsample.config.fields import Section
from nextsample.config.stations import Round
from nextsample.errors import Reason, Refused, Rejected, quoted
from nextsample.monitor.alarms.alarm import Alarm
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.corrections import correction
from nextsample.monitor.corrections.past import Past
from nextsample.monitor.events import Changes, Event, rfc3339, wall_time
from nextsample.monitor.gathering import reject_partial
from nextsample.monitor.limits import baselines
from nextsample.parsing.durations import Duration
from nextsample.parsing.mistakes import explain, suggest
from nextsample.parsing.times import instants, parse_datetime

LONGEST_SHELF = 90 * 86400
_REMEMBERED_FOR, _MOST_REMEMBERED = 86400, 1000
"""Not for ever: a panel that counts its commands starts again at 1."""

_LATER_FIELDS = {"confirm", "seq", "sample", "product", "design", "replaces", "round"}
_NEEDED = {"seq": "the point's number", "note": "the reason", "sample": "the right readings"}

_Name = Annotated[str, Field(max_length=200)]
_Text = Annotated[str, Field(max_length=4000)]


class Command(Section):
    command: _Name
    id: _Name | None = None
    by: _Name | None = None
    alarm_id: _Name | None = None
    cause: _Name | None = None
    action: _Text | None = None
    note: _Text | None = None
    until: _Name | None = None
    duration: Duration | None = Field(None, alias="for")
    confirm: bool | None = Field(None, repr=False)
    seq: Size | None = Field(None, repr=False)
    sample: Any = Field(None, repr=False)
    product: _Name | None = Field(None, repr=False)
    design: dict[str, Any] | None = Field(None, repr=False)
    replaces: _Name | None = Field(None, repr=False)
    round: Round | None = Field(None, repr=False)

    def fingerprint(self) -> str:
        """Stores hold these, so a later field counts only where it is set."""
        later = self.model_dump(include=_LATER_FIELDS, exclude_none=True)
        return sha256(f"{self!r}{later or ''}".encode()).hexdigest()[:16]


class Order(NamedTuple):
    """A command as it has come."""

    body: Any
    """The parsed payload, or the `Rejected` from parsing it."""
    payload: bytes
    by: str | None = None
    """The person, where a login shows it. It replaces what the payload claims."""
    past: Past | None = None
    """Needed where `corrected_seq` gives one."""
    is_local: bool = False
    """Whether it comes from someone who may write to the store."""


@dataclass
class _Execution:
    """One command, carried out on one chart. Each verb returns the sentence that answers it."""

    chart: ChartState
    command: Command
    causes: Sequence[str]
    now: float
    changes: Changes
    remarks: dict[str, Any]
    order: Order

    def _alarm(self) -> Alarm:
        alarm, meant = self.chart.alarm, self.command.alarm_id
        if alarm is None:
            raise Refused("there is no alarm")
        if meant not in (None, alarm.id):
            raise Refused(f"the standing alarm is {alarm.id}, not {quoted(meant)}")
        return alarm

    def acknowledge(self) -> str:
        alarm = self._alarm()
        if alarm.state == "acknowledged":
            raise Refused("the alarm is already acknowledged")
        alarm.state, alarm.acknowledged_by = "acknowledged", self.command.by
        self.chart.announce("acknowledged", self.now, self.changes, **self.remarks)
        return "the alarm is acknowledged"

    def clear(self) -> str:
        alarm, chart = self._alarm(), self.chart
        if self.causes:
            given = (self.command.cause or "").strip().casefold()
            cause = next((cause for cause in self.causes if cause.casefold() == given), None)
            if cause is None:
                raise Refused(f"give one of these causes: {', '.join(self.causes)}")
            self.remarks["cause"] = cause
        chart.announce("cleared", self.now, self.changes, **self.remarks)
        chart.alarm = None
        explained = chart.spec.is_real_cause(self.command.cause)
        for name in alarm.products:
            if product := chart.products.get(name):
                chart.mark_unsaved(self.changes, product)
                if product.restart(explained):
                    chart.report_audit(product, self.now, self.changes)
        detail = "the alarm is cleared and the chart restarted"
        if chart.spec.confirm if self.command.confirm is None else self.command.confirm:
            chart.product.ask_at_once(self.now)
            chart.mark_next_changed(self.now, self.changes)
            chart.confirming = self.remarks["confirm"] = True
            detail += "; a confirming sample is due"
        has_signalled = any(signal["kind"] == "control" for signal in alarm.signals)
        is_false = has_signalled and chart.spec.promises and not explained
        return f"{detail}; it counts as a false alarm" if is_false else detail

    def change_point(self) -> str:
        command, chart = self.command, self.chart
        wanted = {"seq": command.seq, "note": (command.note or "").strip() or None}
        wanted |= {"sample": command.sample} if command.command == "correct" else {}
        for key in (key for key, given in wanted.items() if given is None):
            raise Rejected(Reason.BAD_COMMAND, f'{command.command} needs "{key}": {_NEEDED[key]}')
        if command.command == "void" and command.sample is not None:
            raise Rejected(Reason.BAD_COMMAND, 'void takes no "sample": use correct')
        assert self.order.past is not None
        self.remarks["seq"] = command.seq
        return correction.apply(chart, self.order.past, self._who_and_why(), self.now, self.changes)

    def _who_and_why(self) -> dict[str, Any]:
        return {key: x for key, x in self.remarks.items() if key in ("by", "claimed", "note")}

    def rebaseline(self) -> str:
        chart, command, name = self.chart, self.command, self.command.product or ""
        if not (self.order.by or self.order.is_local):
            raise Refused("limits need a known person: use `nextsample rebaseline`, or the page")
        if not ((command.design or command.round) and (command.note or "").strip()):
            raise Rejected(
                Reason.BAD_COMMAND, 'rebaseline needs "design", and the reason as "note"'
            )
        approval = self._who_and_why() | {"time": rfc3339(self.now)}
        if command.round:
            return self._repace(command.round, approval)
        if name not in chart.products:
            raise Refused(f"the chart has no design for the product {quoted(name)}")
        standing = chart.products[name].design
        if command.replaces not in (None, standing.hash):
            raise Refused("the limits have changed since this was proposed: propose again")
        baseline = baselines.new(
            chart.filed.designs[name], standing, command.design or {}, approval
        )
        chart.redesign(name, baseline, self.now, self.changes)
        self.remarks |= {"product": name or None, "design": chart.products[name].design.hash}
        return "the new limits are in force, and the chart has restarted"

    def _repace(self, keys: Round, approval: dict[str, Any]) -> str:
        own = self.chart.round
        if own is None or self.command.design or keys.pace.slots != own.pace.slots:
            raise Refused('"round" goes alone, to a chart in a round of the same form')
        self.remarks |= {"station": own.name, "previous": own.pace._asdict()}
        own.repace(keys.pace._replace(anchor=own.pace.anchor), approval, self.now, self.changes)
        self.remarks["round"] = own.pace._asdict()
        return "the round's new waits are in force"

    def shelve(self) -> str:
        until = self._until()
        if not self.now < until <= self.now + LONGEST_SHELF:
            raise Refused(f"a shelf ends in the future, within {LONGEST_SHELF // 86400} days")
        self.chart.shelved_until = until
        self.remarks["until"] = rfc3339(until)
        self.chart.mark_state_changed(self.changes)
        return f"alarms are shelved until {wall_time(until, self.now, self.chart.spec.zone)}"

    def _until(self) -> float:
        if self.command.duration is not None and self.command.until is None:
            return self.now + self.command.duration
        problem = 'shelve needs either "until": "2026-03-02T14:00" or "for": "2h"'
        if self.command.duration is None and self.command.until:
            try:
                return instants(parse_datetime(self.command.until), self.chart.spec.zone)[0]
            except (ValueError, OverflowError) as error:
                problem = f'"until" is no clear time: {error}'
        raise Rejected(Reason.BAD_COMMAND, problem)

    def unshelve(self) -> str:
        if self.chart.shelved_until is None:
            raise Refused("the chart is not shelved")
        self.chart.unshelve(self.now, self.changes)
        return "alarms are announced again"

    def pause(self) -> str:
        chart = self.chart
        if chart.paused:
            raise Refused("the chart is already paused")
        for product in chart.products.values():
            reject_partial(chart, product, self.now, self.changes)
        chart.paused = True
        chart.mark_next_changed(self.now, self.changes)
        chart.mark_state_changed(self.changes)
        return "the chart is paused"

    def resume(self) -> str:
        chart = self.chart
        if not chart.paused:
            raise Refused("the chart is not paused")
        chart.paused, chart.account.problem = False, None
        chart.product.start_over(self.now)
        chart.mark_next_changed(self.now, self.changes)
        chart.mark_state_changed(self.changes)
        return "the chart is running"

    def forget(self) -> str:
        chart = self.chart
        if chart.spec.template is None:
            raise Refused("`per` did not find this chart: remove it from the plant file instead")
        if chart.alarm:
            raise Refused("clear its alarm first")
        for product in chart.products.values():
            reject_partial(chart, product, self.now, self.changes)
        chart.is_forgotten = True
        return "the machine is forgotten until it sends again"


_VERBS: dict[str, Callable[[_Execution], str]] = {
    "acknowledge": _Execution.acknowledge,
    "clear": _Execution.clear,
    "shelve": _Execution.shelve,
    "unshelve": _Execution.unshelve,
    "pause": _Execution.pause,
    "resume": _Execution.resume,
    "forget": _Execution.forget,
    "rebaseline": _Execution.rebaseline,
    "void": _Execution.change_point,
    "correct": _Execution.change_point,
}


def corrected_seq(body: Any) -> int | None:
    """The point that a command changes, if it changes one."""
    if isinstance(body, dict) and body.get("command") in ("void", "correct"):
        with suppress(Rejected):
            return _parse(body).seq
    return None


def apply_once(
    chart: ChartState, order: Order, causes: Sequence[str], now: float, changes: Changes
) -> Event:
    """Carry out a command and return its reply. The same again under its `id` only gets that."""
    body, key = order.body, None
    remarks: dict[str, Any] = {}
    if order.by and isinstance(body, dict):
        body["by"] = order.by
    claim = {"claimed": True} if isinstance(body, dict) and body.get("by") and not order.by else {}
    try:
        command = _parse(body)
        key = command.id and command.fingerprint()
        if (earlier := chart.commands.get(key or "")) and now - earlier[0] < _REMEMBERED_FOR:
            again = claim | {"duplicate": True} | ({"reason": earlier[3]} if earlier[3:] else {})
            return reply(chart.name, body, earlier[1], earlier[2], now, again)
        remarks = command.model_dump(include={"by", "cause", "action", "note"}) | claim
        execution = _Execution(chart, command, causes, now, changes, remarks, order)
        if chart.has_machines and command.command != "resume":
            raise Refused(f"each machine has a chart of its own: name one, as in {chart.name}_NAME")
        if chart.alarm:
            remarks["alarm_id"] = chart.alarm.id
        ok, detail = True, _VERBS[command.command](execution)
        if chart.round:
            chart.round.commanded(chart, command.command, now, changes)
    except Refused as refusal:
        ok, detail = False, str(refusal)
    except Rejected as error:
        ok, detail = False, error.detail
        reason = error.reason if error.reason is Reason.INTERNAL_ERROR else Reason.BAD_COMMAND
        chart.reject(Rejected(reason, detail), order.payload, now, changes)
        remarks["reason"] = reason.value
    if key:
        latest = list(chart.commands.items())[1 - _MOST_REMEMBERED :]
        chart.commands = {k: told for k, told in latest if now - told[0] < _REMEMBERED_FOR}
        chart.commands[key] = [now, ok, detail, *filter(None, [remarks.get("reason")])]
        chart.mark_unsaved(changes)
    return reply(chart.name, body, ok, detail, now, remarks | claim)


def reply(
    chart: str, body: Any, ok: bool, detail: str, now: float, remarks: dict[str, Any]
) -> Event:
    given = body if isinstance(body, dict) else {}
    echoed = {key: given.get(key) for key in ("id", "command", "by")}
    payload = {
        "chart": chart,
        **{key: None if len(str(value)) > 200 else value for key, value in echoed.items()},
        "ok": ok,
        "detail": detail,
        "time": rfc3339(now),
        **remarks,
    }
    return Event(chart, "reply", now, payload, plentiful=not ok)


def _parse(body: Any) -> Command:
    if isinstance(body, Rejected):
        raise body
    try:
        command = Command.model_validate(body)
    except ValidationError as error:
        place, problem = explain(Command, error, most=1)[0]
        where = f"{str(place[0])[:60]}: " if place else ""
        raise Rejected(Reason.BAD_COMMAND, where + problem) from None
    if command.command not in _VERBS:
        hint = suggest(command.command, list(_VERBS))
        raise Rejected(Reason.BAD_COMMAND, f"{quoted(command.command)} is no command: {hint}")
    return command
