"""`void` and `correct`, against a second daemon that never got the typo."""

import json

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from nextsample.daemon.history import every_version
from tests.support.checked_pipeline import CheckedPipeline, plant_of
from tests.support.designs import BAD_PART, COUNT, DRIFTED, GOOD, SHAFT
from tests.support.kinds import CASES, VARIANTS
from tests.support.stand_ins import item

CUSUM = {"kind": "cusum", "mean": 0, "sigma": 1, "n": 1, "k": 0.5, "h": 4, "headstart": 0}
CUSUM |= {"interval": "1h"}


class Shift(CheckedPipeline):
    def __init__(self, folder, chart, **keys):
        super().__init__(plant_of(folder, {"c": chart}, **keys))

    def send(self, *samples, commit=True):
        for sample in samples:
            self.now += 60
            if sample is not None:
                self.accept(item("spc/c/sample", sample))
        if commit:
            self.commit()

    def command(self, verb, **fields):
        self.accept(command := item("spc/c/command", {"command": verb, **fields}))
        self.commit()
        return command.reply

    def change(self, seq, sample=None):
        fields = {} if sample is None else {"sample": sample}
        reply = self.command(
            "correct" if fields else "void", seq=seq, note="typo", by="Kim", **fields
        )
        assert reply["ok"], reply
        return reply["detail"]

    @property
    def history(self):
        with self._store.journal() as journal:
            points = journal.entries("c", ["point"])
            return list(every_version(journal, "c", journal.last_id(), points))

    @property
    def valid(self):
        """Each point that counts, with its figures as they now are."""
        points = [p | p.get("recomputed", {}) for p in self.history if not p.get("voided")]
        return [[p[key] for key in ("time", "sample", "statistics", "region")] for p in points]

    @property
    def told(self):
        return [(event["event"], event["kind"]) for event in self.journal("c", "alarm")]

    @property
    def outlook(self):
        row = json.loads(json.dumps(self.views["c"].summary()))
        del row["next"]["after_seq"]
        signals = [(signal["time"], signal["kind"]) for signal in row["signals"]]
        return signals, [row[key] for key in ("alarm", "last_time", "region", "next", "promise")]


@pytest.mark.parametrize("verb", ["void", "correct"])
@pytest.mark.parametrize("name", [*CASES, *VARIANTS])
def test_every_kind_carries_on_as_if_the_typo_had_never_come(tmp_path, name, verb):
    design, measure = (CASES | VARIANTS)[name]
    rng = np.random.default_rng(5)
    samples = [measure(rng, False) for _ in range(85)] + [measure(rng, True) for _ in range(5)]
    right = samples[60] if verb == "correct" else None
    typed, clean = (Shift(tmp_path, {"design": design}) for _ in range(2))
    typed.send(*samples[:60], measure(rng, True), *samples[61:75])
    typed.change(61, right)
    typed.restart()
    clean.send(*samples[:60], right, *samples[61:75])
    assert typed.outlook == clean.outlook
    for shift in (typed, clean):
        shift.send(*samples[75:])
    assert (typed.valid, typed.outlook) == (clean.valid, clean.outlook)


VALUE = st.sampled_from([-0.4, 0.0, 1.1, 1.7, 2.6, 3.2, -3.1, 9.0])
STEP = st.one_of(
    *[st.tuples(st.just("sample"), st.sampled_from("AAB"), VALUE)] * 4,
    st.tuples(st.just("change"), st.integers(1, 8), st.none() | VALUE),
    st.tuples(st.sampled_from(["restart", "quiet"]), st.none(), st.none()),
)


@settings(max_examples=40, phases=[Phase.generate])
@given(st.lists(STEP, min_size=8, max_size=30))
def test_any_run_of_corrections_leaves_what_the_right_samples_give(tmp_path_factory, steps):
    folder, design = tmp_path_factory.getbasetemp(), CUSUM | {"usl": 3, "lsl": -3}
    typed, clean = (Shift(folder, {"products": {"A": design, "B": design}}) for _ in range(2))
    samples = []
    for verb, which, value in [("sample", "A", 0.0), *steps]:
        if verb == "restart":
            typed.restart()
        elif verb != "change":
            new = [(which, value)] if verb == "sample" else [("A", 0.6)] * 40
            samples += [{"value": x, "context": {"product": product}} for product, x in new]
            typed.send(*samples[-len(new) :], commit=False)
        elif which < len(samples) and samples[-which] and samples[-which]["value"] != value:
            typed.change(len(samples) - which + 1, None if value is None else {"value": value})
            samples[-which] = None if value is None else samples[-which] | {"value": value}
    typed.commit()
    clean.send(*samples)
    assert typed.valid == clean.valid
    assert typed.outlook[1] == clean.outlook[1]
    assert sorted(typed.outlook[0])[:1] == sorted(clean.outlook[0])[:1]


def test_an_alarm_that_rested_on_the_typo_ends_and_nothing_published_changes(tmp_path):
    shift = Shift(tmp_path, {"design": SHAFT})
    shift.send({"values": GOOD}, {"values": [60, 60, 60.5, 60, 60]}, {"values": GOOD})
    published = shift.journal("c", "point"), shift.journal("c", "alarm")
    assert shift.change(2, {"values": [60, 60, 60.05, 60, 60]}).endswith("has ended")

    assert shift.told == [
        ("raised", "tolerance"),
        ("repeated", "control"),
        ("cleared", "tolerance"),
    ]
    assert (shift.journal("c", "point"), shift.journal("c", "alarm")[:2]) == published
    assert shift.views["c"].condition() == "ok"
    _, typo, right, _ = shift.history
    why = {"event": "corrected", "by": "Kim", "claimed": True, "note": "typo"}
    assert typo == published[0][1] | {"voided": True, "correction": typo["correction"] | why}
    assert (right["seq"], right["corrected"], right["out_of_tolerance"]) == (2, True, 0)
    assert right["statistics"]["mean"] == pytest.approx(60.01)


def test_an_alarm_with_another_ground_stands_and_shows_that(tmp_path):
    shift = Shift(tmp_path, {"design": SHAFT})
    shift.send({"values": BAD_PART}, {"values": DRIFTED}, {"values": BAD_PART})
    shift.command("acknowledge")
    shift.change(3)
    shift.change(1)
    shift.restart()
    state = shift.views["c"].summary()
    assert (state["alarm"], state["alarm_kind"]) == ("acknowledged", "control")
    assert [signal["seq"] for signal in state["signals"]] == [2]


def test_a_signal_that_the_typo_hid_is_raised(tmp_path):
    """The sum grows by 1 a sample, and passes 4 with the fifth."""
    shift = Shift(tmp_path, {"design": CUSUM})
    shift.send(1.5, 1.5, -1.5, 1.5, 1.5)
    assert shift.told == []
    shift.change(3, 1.5)
    assert [(a["event"], a["seq"], a["revised"]) for a in shift.journal("c", "alarm")] == [
        ("raised", 5, True)
    ]


def test_a_corrected_bad_part_alarms_even_behind_a_clear(tmp_path):
    shift = Shift(tmp_path, {"design": SHAFT})
    shift.send({"values": GOOD}, {"values": DRIFTED}, {"values": GOOD})
    shift.command("clear")
    assert "60.055 mm" in shift.change(1, {"values": BAD_PART})
    shift.change(3)
    assert shift.views["c"].state_payload()["alarm_kind"] == "tolerance"
    shift.change(1)
    assert shift.views["c"].state_payload()["alarm"] == "normal"


@pytest.mark.parametrize(("first", "upper"), [(2.5, 3.0), (9.0, 1.0)])
def test_a_clear_restarts_the_chart_only_if_there_would_have_been_an_alarm(tmp_path, first, upper):
    shift = Shift(tmp_path, {"design": CUSUM})
    shift.send(first, *[2.5] * (first == 9), 50)
    shift.command("clear")
    shift.change(shift.views["c"].summary()["samples"])
    shift.send(1.5)
    assert shift.valid[-1][2]["upper"] == upper


def test_voiding_a_collected_sample_ends_the_alarm_of_its_reading(tmp_path):
    shift = Shift(tmp_path, {"design": SHAFT, "sampling": "collect"})
    shift.send(*BAD_PART, *GOOD, 60.0)
    shift.change(2)
    assert shift.told == [("raised", "tolerance")]
    shift.change(1)
    shift.send(*GOOD[1:])
    assert (shift.views["c"].condition(), len(shift.valid)) == ("ok", 1)


def test_a_point_of_a_former_design_can_only_be_voided(tmp_path):
    shift = Shift(tmp_path, {"design": COUNT})
    shift.send(25)
    shift.reload(plant_of(tmp_path, {"c": {"design": COUNT | {"ucl": 20}}}))
    assert "only be voided" in shift.command("correct", seq=1, note="typo", sample=8)["detail"]
    assert shift.change(1).endswith("has ended")


def test_what_cannot_be_changed_is_refused_and_changes_nothing(tmp_path):
    shift = Shift(tmp_path, {"design": SHAFT})
    shift.send(*[{"values": GOOD}] * 502)
    shift.change(3)
    before = shift.history, shift.outlook
    for verb, fields, words in [
        ("void", {"seq": 2}, "only the latest 500 points can be changed, from 3"),
        ("void", {"seq": 503}, "the latest is 502"),
        ("void", {"seq": 3}, "already voided"),
        ("void", {"seq": 9, "note": " "}, "the reason"),
        ("void", {}, "the point's number"),
        ("void", {"seq": True}, "seq:"),
        ("void", {"seq": 9, "sample": GOOD}, "use correct"),
        ("correct", {"seq": 9}, "the right readings"),
        ("correct", {"seq": 9, "sample": GOOD}, "has these readings already"),
        ("correct", {"seq": 9, "sample": GOOD[1:]}, "4 readings where the design needs 5"),
        ("correct", {"seq": 9, "sample": [6, *GOOD[1:]]}, "not plausible"),
        ("correct", {"seq": 9, "sample": {"values": "sixty"}}, "not a number"),
        ("correct", {"seq": 9, "sample": {}}, "no measurement"),
    ]:
        reply = shift.command(verb, **{"note": "typo"} | fields)
        assert (reply["ok"], words in reply["detail"]) == (False, True), reply
    assert (shift.history, shift.outlook) == before


def test_without_its_last_good_check_an_alarm_holds_more_lots(tmp_path):
    shift = Shift(tmp_path, {"design": CUSUM | {"usl": 3}})
    values = {"A": 0, "B": 0.1, "C": 0, "D": 3.1}
    shift.send(*({"value": x, "context": {"lot": lot}} for lot, x in values.items()))
    shift.command("acknowledge")
    assert shift.change(3).endswith("lots B, C and D")
    assert shift.views["c"].condition() == "alarm"
    shift.command("clear")
    assert shift.change(2).endswith("lots A, B, C and D")
    assert [event for event, _ in shift.told][2:] == ["repeated", "cleared", "raised"]
