"""Samples, commands, reloads, time and restarts in any order, against a model of the documents."""

import tempfile
from datetime import datetime
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from tests.support.chart_model import ChartModel
from tests.support.checked_pipeline import CheckedPipeline, plant_of
from tests.support.designs import COUNT, xbar
from tests.support.stand_ins import item

ID = st.sampled_from([None, 1, 2])
VERB = st.sampled_from(["acknowledge", "clear", "shelve", "unshelve", "pause", "resume"])


def seconds(text):
    return text and datetime.fromisoformat(text).timestamp()


class Shift(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        self.samples, self.commands, self.line = [], [], None

    def teardown(self):
        if self.line:
            self.line.close()
        self.scratch.cleanup()

    def plant(self, ucl):
        chart = {"design": COUNT | {"ucl": ucl}}
        if self.collects:
            chart = {"design": xbar(2, mean=ucl), "sampling": "collect"}
        return plant_of(self.folder, {"c": chart} if ucl else {"other": {"design": COUNT}})

    @initialize(collects=st.sampled_from([False, False, True]))
    def start(self, collects):
        self.collects = collects
        self.line = CheckedPipeline(self.plant(19), self.folder / "state")
        self.model = ChartModel(collects, 19, self.line.now)

    @rule(
        batch=st.lists(
            st.tuples(
                st.sampled_from([8, 12, 25, 25, "dead"]),
                ID,
                st.sampled_from([None, 0, 600, 7200]),
            ),
            min_size=1,
            max_size=3,
        )
    )
    def send(self, batch):
        for value, id, age in batch:
            time = None if age is None or self.collects else self.line.now - age
            self.samples.append((value, id, time))
            self._send(value, id, time)

    @precondition(lambda self: self.samples)
    @rule(which=st.integers(1, 5))
    def resend(self, which):
        self._send(*self.samples[-which:][0])

    def _send(self, value, id, time):
        before = self._duplicates()
        self.line.accept(item("spc/c/sample", {"value": value, "id": id, "time": time}))
        if self.model.present:
            dropped = self._duplicates() > before
            assert self.model.is_duplicate(value, id, time) in (dropped, None)
            if not dropped:
                self.model.sample(value, id, time, self.line.now)

    def _duplicates(self):
        return self.model.present and self.line.accounts["c"].totals()["duplicate"]

    @rule(verb=VERB, id=ID)
    def command(self, verb, id):
        self.commands.append((verb, id))
        body = {"command": verb, "id": id} | ({"for": "1h"} if verb == "shelve" else {})
        self.line.accept(command := item("spc/c/command", body))
        answer = command.reply["ok"], command.reply.get("duplicate", False)
        assert answer == self.model.command(verb, id, self.line.now)

    @precondition(lambda self: self.commands)
    @rule(which=st.integers(1, 3))
    def repeat_command(self, which):
        self.command(*self.commands[-which:][0])

    @rule(ucl=st.sampled_from([19, 19, 30, None]))
    def reload(self, ucl):
        self.line.reload(self.plant(ucl))
        self.model.load(ucl, self.line.now)

    @rule(wait=st.sampled_from([60, 2000, 4000, 90_000]))
    def wait(self, wait):
        self.line.wait(wait)

    @rule()
    def restart(self):
        self.line.restart()

    @invariant()
    def the_journal_and_the_topics_agree_with_the_model(self):
        line, model = self.line, self.model
        line.wait(0)
        line.commit()
        model.pass_time(line.now)
        points = line.journal("c", "point")
        key = "values" if self.collects else "value"
        assert [(p["sample"][key], p.get("flags", [])) for p in points] == model.points
        assert [point["seq"] for point in points] == list(range(1, len(points) + 1))
        assert [rejection["reason"] for rejection in line.journal("c", "rejected")] == model.reasons
        self._check_alarm_events(line.journal("c", "alarm"))
        assert ("c" in line.views) == model.present
        if model.present:
            state, due = line.views["c"].state_payload(), line.views["c"].next_payload()["due"]
            assert (state["alarm"], state["paused"]) == (model.alarm, model.paused)
            assert seconds(state["shelved_until"]) == model.shelved_until
            if model.paused:
                assert (due, state["overdue"]) == (None, False)
            elif model.due is not None:
                assert seconds(due) == model.due
                assert not state["overdue"] or line.now > model.due

    def _check_alarm_events(self, events):
        """The end of a shelf announces a standing alarm again, without a new signal."""
        assert len({event["id"] for event in events}) == len(events)
        told = {}
        for event in events:
            is_signal = event["event"] in ("raised", "repeated")
            told.setdefault(event["seq"] if is_signal else event["id"], event["event"])
        assert list(told.values()) == self.model.alarm_events


TestShift = Shift.TestCase
TestShift.settings = settings(max_examples=80, stateful_step_count=40)
