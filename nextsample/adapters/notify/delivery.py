"""The pace at which one receiver gets its messages, and trying again when it is away."""

import asyncio
import logging
import time
from collections.abc import Mapping
from functools import partial

from nextsample.adapters.notify import sender
from nextsample.adapters.notify.messages import Wording
from nextsample.adapters.notify.notes import Notes
from nextsample.adapters.threads import in_thread
from nextsample.config.notify import Receiver
from nextsample.config.plant import Plant
from nextsample.errors import UserError
from nextsample.monitor.events import Payload
from nextsample.monitor.status import ChartView
from nextsample.protocols.context import Context

log = logging.getLogger("nextsample")

_GATHER = 1.0
"""Seconds for which a first alarm waits, to see whether it is the start of a flood."""
_MOST_SINGLY, _BURST, _THEN_EVERY = 3, 6, 60.0
_FIRST_WAIT, _LONGEST_WAIT, _PATIENCE = 1.0, 20.0, 120.0


class Delivery:
    def __init__(self, receiver: Receiver, notes: Notes, context: Context) -> None:
        self.receiver, self.notes, self._context = receiver, notes, context
        self.number = 0
        """Its place in the plant file, from 1. The log names it by that."""
        self.is_failing = False
        self.sending: asyncio.Task[None] | None = None
        self._look_at, self._wait, self._has_gathered = 0.0, _FIRST_WAIT, False
        self._spent_until = 0.0
        """Each message uses up some time. Only so much may be used in advance."""

    def advance(self, plant: Plant, charts: Mapping[str, ChartView], now: float) -> None:
        moment = time.monotonic()
        if self.sending or moment < self._look_at:
            return
        self._look_at = moment + _GATHER / 4
        allowed = int(_BURST - max(0.0, self._spent_until - moment) / _THEN_EVERY)
        due = self.notes.due(charts, now) if allowed else []
        gathered, self._has_gathered = self._has_gathered, bool(due)
        if due and not gathered:
            self._look_at = moment + _GATHER
        elif due:
            words = Wording(plant, charts, self.receiver.after, now)
            if len(due) <= min(allowed, _MOST_SINGLY):
                due, message = due[:1], words.single(due[0])
            else:
                message = words.summary(due)
            self.sending = asyncio.create_task(self._send(message, due))

    async def _send(self, message: sender.Message, notes: list[Payload]) -> None:
        counts = self._context.health.counts
        try:
            await asyncio.wait_for(
                in_thread(partial(sender.send, self.receiver, message)), _PATIENCE
            )
        except Exception as error:
            cause = error if isinstance(error, UserError) else type(error).__name__
            if not self.is_failing:
                log.error("notify %d fails, and its messages wait: %s", self.number, cause)
            counts["notification_failures"] += 1
            self.is_failing, self._look_at = True, time.monotonic() + self._wait
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
        else:
            if self.is_failing:
                log.info("notify %d works again", self.number)
            counts["notifications"] += 1
            self.notes.remove(notes)
            self.is_failing, self._wait = False, _FIRST_WAIT
            self._spent_until = max(self._spent_until, time.monotonic()) + _THEN_EVERY
        finally:
            self.sending = None
            self._context.awake.set()
