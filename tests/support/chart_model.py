"""What the manual promises of a chart, without any of the daemon's code.

It is a count chart that takes whole samples, or a chart that collects pairs and never signals.
"""

HOUR, DAY = 3600, 86400
SHORT, LONG = 6 * 60, 114 * 60


class ChartModel:
    def __init__(self, collects, ucl, now):
        self.collects, self.ucl = collects, ucl
        self.present = True
        self.points, self.reasons, self.alarm_events = [], [], []
        self.alarm, self.paused, self.shelved_until = "normal", False, None
        self.due, self._last_time = now, None
        """None where the documents do not say."""
        self._taken, self._answers = [], {}
        self._held, self._held_since = None, None

    def is_duplicate(self, value, id, time):
        """None where either will do: it is like an earlier use of the id, but not the latest."""
        if id is None:
            return time is not None and (None, value, time) in self._taken
        times = [t for i, v, t in self._taken if (i, v) == (id, value)]
        near = [None in (t, time) or abs(t - time) <= HOUR for t in times]
        return (time in times or near[-1] or None) if any(near) else False

    def sample(self, value, id, time, now):
        """One that is no duplicate."""
        if self.paused or not isinstance(value, int):
            self.reasons.append("paused" if isinstance(value, int) else "not_a_number")
            return
        reused = id is not None and any(id == taken[0] for taken in self._taken)
        self._taken.append((id, value, time))
        if not self.collects:
            self._chart(value, ["id_reused"] if reused else [], now if time is None else time)
        elif self._held is None:
            self._held, self._held_since = (value, reused), now
        else:
            self.points.append(([self._held[0], value], ["id_reused"] * (reused or self._held[1])))
            self._held, self.due = None, now + HOUR

    def _chart(self, count, flags, time):
        late = self._last_time is not None and time < self._last_time
        self.points.append((count, flags + ["late"] * late))
        if not late:
            self._last_time = time
            self.due = None if count > self.ucl else time + (LONG if count == 8 else SHORT)
        if count > self.ucl:
            self.alarm_events.append("raised" if self.alarm == "normal" else "repeated")
            self.alarm = "active" if self.alarm == "normal" else self.alarm

    def command(self, verb, id, now):
        """Returns whether it is carried out, and whether that is an earlier answer."""
        if not self.present:
            return False, False
        ok, time = self._answers.get((verb, id), (None, None))
        if id is not None and ok is not None and now - time < DAY:
            return ok, True
        ok = {
            "acknowledge": self.alarm == "active",
            "clear": self.alarm != "normal",
            "shelve": True,
            "unshelve": self.shelved_until is not None,
            "pause": not self.paused,
            "resume": self.paused,
        }[verb]
        self._answers[verb, id] = ok, now
        if ok:
            self._obey(verb, now)
        return ok, False

    def _obey(self, verb, now):
        if verb in ("acknowledge", "clear"):
            self.alarm = "normal" if verb == "clear" else "acknowledged"
            self.alarm_events.append("cleared" if verb == "clear" else "acknowledged")
        elif verb in ("shelve", "unshelve"):
            self.shelved_until = now + HOUR if verb == "shelve" else None
        else:
            self.paused, self.due = verb == "pause", now
            self._give_up()

    def load(self, ucl, now):
        """Without a limit the chart is removed."""
        self.present = ucl is not None
        if ucl != self.ucl:
            self._give_up()
        if ucl not in (None, self.ucl):
            self.ucl, self.due, self._last_time = ucl, now, None

    def pass_time(self, now):
        if self._held and now >= self._held_since + HOUR:
            self._give_up()
        if self.shelved_until is not None and now >= self.shelved_until:
            self.shelved_until = None

    def _give_up(self):
        if self._held:
            self.reasons.append("incomplete")
        self._held = None
