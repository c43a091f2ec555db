"""A station's round: one clock for its charts."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nextsample.errors import UserError
from tests.planning.running import running
from tests.support.designs import t2
from tests.support.shift_log import Line, iso

CHART = {"kind": "xbar_s", "mean": 0, "sigma": 2, "n": 4, "interval": "1h", "warning": 1}
CHART |= {"spread_alarm": False}
CALM, DOUBT = {"mean": 0, "sd": 2}, {"mean": 2, "sd": 2}
WAITS, SLOTS = {"short": "6m", "long": "85m"}, {"interval": "1h", "slots": 5}


class Station(Line):
    def __init__(self, folder, round=WAITS, charts=None, **keys):
        charts = charts or {name: {"design": CHART} for name in "abc"}
        stations = {"s": {"charts": list(charts), "round": round}}
        super().__init__(folder, start="08:00", charts=charts, stations=stations, **keys)

    def measure(self, time, names, sample=CALM, **context):
        for name in names:
            self.sample(time, sample | {"context": context}, f"spc/{name}/sample")

    @property
    def asks(self):
        told = self.stations["s"]
        return told["due"] and told["due"][11:16], told["reason"], "".join(told["charts"])

    @property
    def dues(self):
        dues = (view.next_payload()["due"] for view in self.engine.views.values())
        return [due and due[11:16] for due in dues]


def test_the_next_round_is_short_if_any_chart_is_in_doubt(tmp_path):
    station = Station(tmp_path)
    assert station.asks == ("08:00", "routine", "abc")
    station.measure("08:01", "a", DOUBT)
    station.measure("08:03", "b")
    assert (station.asks, station.dues) == (("08:00", "routine", "c"), ["08:09", "08:09", "08:00"])
    station.measure("08:10", "c")
    assert (station.asks, station.dues) == (("08:16", "additional", "abc"), ["08:16"] * 3)
    assert station.stations["s"]["in_doubt"] == ["a"]
    station.measure("08:16", "cab")
    assert (station.asks, station.dues) == (("09:41", "routine", "abc"), ["09:41"] * 3)
    assert [point["reason"] for point in station.of("point", "b")] == ["routine", "additional"]


def test_a_dead_gauge_stays_overdue_and_stops_no_other(tmp_path):
    station = Station(tmp_path)
    station.measure("08:00", "ab")
    station.until("08:45")
    assert station.asks == ("09:25", "routine", "abc")
    station.measure("09:25", "ab")
    station.until("09:26")
    assert station.dues == ["10:50", "10:50", "08:00"]
    assert [notice["event"] for notice in station.of("notice", "c")][1:] == ["overdue"]
    station.measure("09:30", "c")
    assert station.dues == ["10:55"] * 3


def test_a_sample_between_rounds_counts_only_by_its_doubt(tmp_path):
    station = Station(tmp_path)
    station.measure("08:00", "abc")
    station.measure("08:10", "a")
    assert station.dues == ["09:25"] * 3
    station.measure("09:25", "bc")
    assert station.asks == ("09:25", "routine", "a")
    station.measure("09:25", "a")
    station.measure("09:40", "b", DOUBT)
    assert (station.asks, station.dues) == (("09:46", "additional", "abc"), ["09:46"] * 3)


def test_a_paused_chart_is_not_waited_for_and_joins_again(tmp_path):
    station = Station(tmp_path)
    station.measure("08:00", "ab")
    station.command("08:05", "pause", "c")
    assert station.asks == ("09:25", "routine", "ab")
    station.command("08:30", "resume", "c")
    assert station.dues == ["09:25"] * 3
    for verb in ("pause", "resume"):
        for name in "abc":
            station.command("08:40", verb, name)
        assert station.asks[0] == (None if verb == "pause" else "08:40")
    assert station.dues == ["08:40"] * 3


@pytest.mark.parametrize(("round", "then"), [(WAITS, "09:55"), (SLOTS, "09:00")])
def test_a_changeover_asks_at_once_for_the_charts_of_the_new_part(tmp_path, round, then):
    parts = {"a": "XY", "b": "XY", "c": "X"}
    charts = {name: {"products": dict.fromkeys(own, CHART)} for name, own in parts.items()}
    station = Station(tmp_path, round, charts)
    station.measure("08:00", "abc", product="X")
    station.measure("08:30", "a", product="Y")
    assert station.asks == ("08:30", "routine", "b")
    station.measure("08:30", "b", product="Y")
    station.restart()
    assert station.dues == [then, then, None]
    station.until("14:00")
    assert not station.engine.views["c"].is_overdue
    station.measure("14:00", "c", product="X")
    assert station.asks == ("14:00", "routine", "ab")


def test_a_round_left_unfinished_at_night_starts_whole_in_the_morning(tmp_path):
    station = Station(tmp_path, calendar={"shifts": [{"from": "06:00", "to": "09:00"}]})
    station.measure("08:00", "ab")
    station.until("09:01")
    assert station.stations["s"] == station.stations["s"] | {"due": iso("2026-03-03T06:00:00")}
    station.measure("2026-03-03T06:00", "c")
    assert station.asks == ("06:00", "routine", "ab")
    station.measure("2026-03-03T06:02", "ab")
    assert station.dues == ["07:27"] * 3


def test_between_fixed_times_only_what_is_in_doubt_is_asked_for(tmp_path):
    charts = {"a": {"design": CHART}, "b": {"design": CHART}, "t": {"design": t2(interval="1d")}}
    station = Station(tmp_path, SLOTS, charts)
    station.measure("08:00", "a", DOUBT)
    station.measure("08:01", "b")
    station.measure("08:02", "t", {"values": {"inner": 0, "thickness": 0}})
    assert (station.asks, station.dues) == (
        ("08:12", "additional", "a"),
        ["08:12", "09:00", "09:00"],
    )
    station.measure("08:13", "a")
    assert station.asks == ("09:00", "routine", "abt")


def test_a_doubt_that_was_a_typo_makes_no_short_round(tmp_path):
    Station(tmp_path)
    with running(tmp_path / "plant.json") as plant:
        for name, sample in zip("abc", (DOUBT, CALM, CALM), strict=True):
            plant.send(name, sample, wait=60)
        plant.command("a", "correct", seq=1, note="typo", sample=CALM)
        assert {view.next_payload()["due"] for view in plant.views.values()} == {iso("09:28:00")}
        plant.command("b", "void", seq=1, note="wrong part")
        dues = [view.due() for view in plant.views.values()]
        assert dues[1] <= plant.now < dues[0] == dues[2]


def test_a_changed_design_joins_the_standing_round_and_new_waits_count_from_the_last(tmp_path):
    station = Station(tmp_path)
    station.measure("08:00", "abc")
    station.until("08:20")
    station.plant["charts"]["a"] = {"design": CHART | {"sigma": 3}}
    station.restart()
    assert station.dues == ["09:25"] * 3
    station.plant["stations"]["s"]["round"] = WAITS | {"long": "2h"}
    station.restart()
    assert station.dues == ["10:00"] * 3
    del station.plant["stations"]["s"]
    station.plant["charts"] = {"a": {"design": CHART | {"short": "1m", "long": "1h"}}}
    station.restart()
    assert station.stations["s"] is None


EVENT = st.tuples(
    st.sampled_from([0, 0, 1, 4, 7, 50, 90, 300]),
    st.sampled_from("abc"),
    st.sampled_from(["X", "X", "X", "Y", "doubt", "pause", "resume", "resume"]),
)


@settings(max_examples=40)
@given(st.sampled_from([WAITS, SLOTS]), st.booleans(), st.lists(EVENT, min_size=5, max_size=25))
def test_restarts_in_mid_round_change_nothing(tmp_path_factory, round, has_nights, events):
    parts = {"a": "XY", "b": "XY", "c": "X"}
    charts = {name: {"products": dict.fromkeys(own, CHART)} for name, own in parts.items()}
    keys = {"calendar": {"shifts": [{"from": "06:00", "to": "12:00"}]}} if has_nights else {}
    calm, killed = (Station(tmp_path_factory.getbasetemp(), round, charts, **keys) for _ in "12")
    for minutes, name, what in events:
        for station in (calm, killed):
            station.now += 60 * minutes
            station.engine.tick(station.now)
            if what in ("pause", "resume"):
                station.command(None, what, name)
            else:
                sample = DOUBT if what == "doubt" else CALM
                context = {"product": "Y" if what == "Y" else "X"}
                station.send(sample | {"context": context}, f"spc/{name}/sample")
        killed.restart()
        told = [[view.next_payload() for view in x.engine.views.values()] for x in (calm, killed)]
        assert (told[0], calm.stations) == (told[1], killed.stations)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"round": {"short": "6m"}}, "write {short"),
        ({"round": {"short": "2h", "long": "1h"}}, "swap them"),
        ({"charts": {"a": {"design": CHART, "per": "topic(1)"}}}, "cannot join a round"),
    ],
)
def test_what_cannot_be_a_round_is_refused(tmp_path, keys, words):
    with pytest.raises(UserError, match=words):
        Station(tmp_path, **keys)


def measure(plant, minutes_on, names, sample=CALM, **context):
    plant.wait(60 * minutes_on)
    for name in names:
        plant.send(name, sample, wait=0, **context)


def void(plant, chart, seq):
    assert plant.command(chart, "void", seq=seq, note="typo")["ok"]


def dues(plant):
    return [(due := x.next_payload()["due"]) and due[11:16] for x in plant.views.values()]


def test_voiding_a_double_or_a_stray_doubt_leaves_one_time_for_all(tmp_path):
    Station(tmp_path)
    with running(tmp_path / "plant.json") as plant:
        measure(plant, 0, "a")
        measure(plant, 1, "abc")
        void(plant, "a", 2)
        assert dues(plant) == ["09:26"] * 3
        measure(plant, 19, "b", DOUBT)
        assert dues(plant) == ["08:26"] * 3
        void(plant, "b", 2)
        assert dues(plant) == ["09:26"] * 3


def test_a_sample_voided_from_a_short_round_is_due_again(tmp_path):
    Station(tmp_path)
    with running(tmp_path / "plant.json") as plant:
        measure(plant, 0, "a", DOUBT)
        measure(plant, 0, "bc")
        measure(plant, 6, "abc")
        void(plant, "b", 2)
        assert dues(plant) == ["09:31", "08:06", "09:31"]


def test_neither_a_voided_nor_a_straggling_sample_changes_the_part(tmp_path):
    both = {"products": {"A": CHART, "B": CHART}}
    Station(tmp_path, charts={"a": both, "b": both, "c": {"products": {"A": CHART}}})
    with running(tmp_path / "plant.json") as plant:
        measure(plant, 0, "abc", product="A")
        measure(plant, 10, "a", product="B")
        void(plant, "a", 2)
        assert dues(plant) == ["09:25"] * 3
        measure(plant, 20, "ab", product="B")
        measure(plant, 1, "c", CALM | {"time": iso("08:20")}, product="A")
        assert dues(plant) == ["09:55", "09:55", None]
