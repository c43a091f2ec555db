"""From one message to a delivery for each chart that listens to it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from urllib.parse import quote

from nextsample.adapters.payloads.mapping import Mapper
from nextsample.adapters.payloads.message import Message
from nextsample.errors import Reason, Rejected, quoted
from nextsample.monitor.readings import Delivery, Reading
from nextsample.parsing.numbers import number_or_text

_WORDS = {
    **dict.fromkeys(("true", "on", "yes", "high"), True),
    **dict.fromkeys(("false", "off", "no", "low"), False),
    **dict.fromkeys(("", "null", "none", "nan", "n/a", "unknown", "unavailable"), None),
}
"""What these mean as a trigger."""


class Route(NamedTuple):
    chart: str
    mapper: Mapper
    per: bool = False


def deliver(routes: Sequence[Route], message: Message) -> list[Delivery]:
    deliveries: list[Delivery] = []
    sources: dict[str, list[object]] = {}
    has_readings = False
    for route in routes:
        earlier = sources.setdefault(route.chart, [])
        delivery = _delivery(route, message)
        if earlier and message.problem and all(reading.problem for reading in delivery.readings):
            continue  # a message that cannot be read at all is rejected once
        earlier.append(route.mapper.reads)
        delivery.source = earlier.index(route.mapper.reads)
        has_readings = has_readings or bool(delivery.readings)
        deliveries += _by_machine(route, delivery, message) if route.per else [delivery]
    if not has_readings:
        picking = {route.chart for route in routes if route.mapper.source.items}
        for delivery in deliveries:
            if (delivery.template or delivery.chart) not in picking:
                delivery.passed_over = "no_value"
    return deliveries


def _delivery(route: Route, message: Message) -> Delivery:
    mapper = route.mapper
    mapper.enter(message)
    delivery = Delivery(route.chart, message.topic, message.payload, [], mapper.seq(message))
    delivery.settings = mapper.source
    try:
        if mapper.trigger:
            delivery.trigger = [_comparable(message.once(mapper.trigger))]
        delivery.readings = mapper.readings(message)
        if not delivery.readings and mapper.finds_its_tag(message):
            delivery.passed_over = "no_value"
    except Rejected as error:
        delivery.readings = [Reading({}, problem=error)]
    return delivery


def _comparable(trigger: Any) -> Any:
    if isinstance(trigger, dict | list) or len(str(trigger)) > 200:
        raise Rejected(Reason.MALFORMED, f"the trigger {quoted(trigger)} is no count, flag or name")
    if isinstance(trigger, str):
        trigger = _WORDS.get(trigger.strip().lower(), number_or_text(trigger))
    return trigger if trigger == trigger else None


def _by_machine(route: Route, whole: Delivery, message: Message) -> list[Delivery]:
    """What names no machine stays with the chart that has `per`."""
    try:
        everyone = route.mapper.machine(message, message.value)
    except Rejected:
        everyone = None
    groups: dict[str | None, list[Reading]] = {} if whole.readings else {everyone: []}
    for reading in whole.readings:
        machine = reading.machine or everyone
        if machine is None and reading.problem is None:
            reading.problem = Rejected(Reason.MALFORMED, "`per` finds no machine in this message")
        groups.setdefault(machine, []).append(reading)
    deliveries: list[Delivery] = []
    for machine, readings in groups.items():
        # A counter of messages says nothing of a machine that is only in some of them.
        part = replace(whole, readings=readings, seq=whole.seq if machine == everyone else None)
        part.continues = bool(deliveries)
        if machine is not None:
            fit = (
                c if c.isprintable() and c not in "/+#%`" else quote(c, safe="") for c in machine
            )
            part.chart, part.template = f"{route.chart}_{''.join(fit)}", route.chart
        deliveries.append(part)
    return deliveries


def reject_for_all(
    charts: Sequence[str], topic: str, payload: bytes, error: Rejected
) -> list[Delivery]:
    return [
        Delivery(c, topic, payload, [Reading({}, problem=error)]) for c in dict.fromkeys(charts)
    ]
