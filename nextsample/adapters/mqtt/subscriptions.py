"""Keeping the broker's session subscribed to the plant's filters, and to no wider ones.

For a moment the daemon also listens to its own status. In a new session the echo takes the first
packet id, by which `receipts` can tell a broker that numbers afresh. Where filters overlap and
copies have no names, it listens twice over, and the echoes show whether the broker makes copies.
"""

import time
from collections.abc import Mapping
from typing import Any

from nextsample.adapters.mqtt.connection import Connection
from nextsample.adapters.mqtt.copies import Copies
from nextsample.adapters.mqtt.topic_filters import overlapping, without_covered
from nextsample.config.mqtt import Mqtt
from nextsample.protocols.context import Context

RECORD = "$subscriptions"
_ECHO_WITHIN = 1.0


class Subscriptions:
    def __init__(
        self,
        settings: Mqtt,
        status: str,
        records: Mapping[str, Any],
        copies: Copies,
        context: Context,
    ) -> None:
        self.wanted: list[str] = []
        self.in_session: list[str] | None = records.get(RECORD)
        """What the broker's session may hold. None before the first connection."""
        self.echo_filters: list[str] = []
        self.statuses_sent = 0
        self._copies, self._context = copies, context
        self._status = status
        # Only MQTT 5 shows that a command which arrives live was published as retained.
        self._flagged = {f"{settings.prefix}/+/command"} if settings.protocol == "5" else set()
        self._overlapping: set[str] = set()
        self._refused: set[str] = set()
        self._sent: set[str] = set()
        self._is_new = self._changed = False
        self._echo_by = 0.0

    def want(self, filters: list[str]) -> None:
        self.wanted = sorted({*without_covered(filters), *self._flagged.intersection(filters)})
        self._overlapping, self._changed = set(overlapping(self.wanted)), True
        self._copies.expect(self._overlapping - self._refused)

    def prepare(self, connection: Connection) -> None:
        """Before it is opened, since queued messages come at once."""
        connection.flagged, connection.identified = self._flagged, self._overlapping
        self._sent, self._changed = set(), True

    def new_session(self) -> None:
        self._is_new, self._copies.are_made = True, None

    def keep(self, connection: Connection, is_behind: bool) -> bool:
        """Returns whether the status must be published for its echo."""
        if self._changed:
            self._changed = False
            self._begin_echo(connection)
            self._send(connection)
            return bool(self.echo_filters)
        if self.echo_filters:
            if is_behind or not (connection.subscribed and self.statuses_sent):
                self._echo_by = time.monotonic() + _ECHO_WITHIN
            self._await_echo(connection)
        elif connection.subscribed:
            self._remember(self.wanted)
        if connection.refused_filters.keys() != self._refused:
            self._refused = set(connection.refused_filters)
            self._copies.expect(self._overlapping - self._refused)
        return False

    def _begin_echo(self, connection: Connection) -> None:
        self.echo_filters = [self._status] if self._is_new else []
        unknown = self._copies.are_made is None and not connection.has_subscription_ids
        if unknown and self._overlapping:
            self.echo_filters = [self._status, f"{self._status}/#"]
        self._copies.echoes = self.statuses_sent = 0
        self._echo_by = time.monotonic() + _ECHO_WITHIN

    def _await_echo(self, connection: Connection) -> None:
        echoes, sent = self._copies.echoes, self.statuses_sent
        if echoes >= len(self.echo_filters) * sent > 0 or time.monotonic() > self._echo_by:
            is_refused = any(name in connection.refused_filters for name in self.echo_filters)
            if echoes and len(self.echo_filters) > 1 and not is_refused:
                self._copies.are_made = echoes > sent
            self._context.records |= self._copies.save()
            self.echo_filters, self._is_new = [], False
            self._send(connection)

    def _send(self, connection: Connection) -> None:
        wanted, held = {*self.wanted, *self.echo_filters}, self.in_session or []
        renamed = self._overlapping.difference(connection.identified)
        connection.identified = self._overlapping
        # New before old, so that a message which both match cannot fall between them.
        connection.subscribe(sorted(wanted - self._sent | renamed))
        connection.unsubscribe(sorted(set(held) - wanted))
        self._remember(sorted({*held, *wanted}))
        self._sent = wanted

    def _remember(self, filters: list[str]) -> None:
        if filters is not self.in_session and filters != self.in_session:
            self._context.records[RECORD] = filters
        self.in_session = filters
