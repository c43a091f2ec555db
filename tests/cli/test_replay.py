import json

import pytest

from nextsample.adapters.tables import TableOptions
from nextsample.config.plant import load_plant
from nextsample.daemon.replay import Replay
from tests.support.command import json_lines, nextsample
from tests.support.daemon import write_plant
from tests.support.designs import COUNT, t2, xbar
from tests.support.shift_log import at, iso


@pytest.fixture
def replay(tmp_path):
    def run(chart, text, name="data.csv", **options):
        path = write_plant(tmp_path / "plant.yaml", {"charts": {"c": chart}, "timezone": "CET"})
        plant = load_plant(path)
        (tmp_path / name).write_text(text)
        events = list(
            Replay(plant, plant.charts["c"]).events(tmp_path / name, TableOptions(**options))
        )
        return lambda leaf: [body for kind, body in events if kind == leaf]

    return run


def lines(*bodies):
    return "".join(f"{body if isinstance(body, str) else json.dumps(body)}\n" for body in bodies)


def test_for_people_and_for_programs(tmp_path):
    plant = write_plant(tmp_path / "plant.yaml", {"charts": {"c": {"design": COUNT}}})
    (tmp_path / "data.csv").write_text("panel,defects\n1,8\n2,oops\n3,25\n")
    arguments = ("replay", plant, tmp_path / "data.csv", "--chart", "c", "--columns", "defects")
    topics = [event["topic"].removeprefix("spc/c/") for event in json_lines(*arguments)]
    assert topics == ["next", "point", "next", "rejected", "point", "alarm", "state", "next"]
    text = nextsample(*arguments).stdout
    for words in ("row 3", "ALARM raised: Too many defects", "2 points, 1 signal, 1 rejected"):
        assert words in text
    assert not (tmp_path / "state").exists()
    assert "absent.csv" in nextsample("replay", plant, "absent.csv", status=2).stderr


def test_undated_samples_are_taken_when_due(replay):
    of = replay({"design": COUNT}, "defects\n8\n12\n8\n")
    times = [at(point["time"]) for point in of("point")]
    assert [times[1] - times[0], times[2] - times[1]] == [114 * 60, 6 * 60]


def test_rows_are_never_duplicates_and_times_are_the_plants(replay):
    text = "when,defects\n2026-03-02 09:00,8\n2026-03-02 09:00,8\n"
    of = replay({"design": COUNT}, text, time="when")
    assert [point["time"] for point in of("point")] == [iso("08:00")] * 2


def test_long_and_wide_files_agree(replay):
    chart = {"design": xbar(2)}
    long = replay(chart, "g,x\n1,1\n1,3\n2,5\n2,9\n", subgroup="g")("point")
    wide = replay(chart, "x1,x2\n1,3\n5,9\n", columns=("x1", "x2"))("point")
    assert (
        [p["statistics"]["mean"] for p in long] == [p["statistics"]["mean"] for p in wide] == [2, 7]
    )


def test_variables_are_found_by_the_designs_names(replay):
    of = replay({"design": t2()}, "Thickness ,other,INNER\n2.4,x,0.3\n0.5,y,\n")
    assert [p["statistics"]["t2"] for p in of("point")] == pytest.approx([5.85, 0.25])


def test_json_lines_are_read_as_the_daemon_reads_messages(replay):
    text = lines({"value": 8, "id": 1}, "{broken", {"value": 9, "id": 1}, {"value": 7, "time": 5})
    of = replay({"design": COUNT}, text, "data.jsonl")
    assert [(p["statistics"]["count"], p.get("flags")) for p in of("point")] == [
        (8, None),
        (9, ["id_reused"]),
        (7, ["clock"]),
    ]
    assert [(r["row"], r["reason"]) for r in of("rejected")] == [(2, "malformed")]


@pytest.mark.parametrize("body", [{"d": {"n": 8}}, {"value": 8}, {"defects": 8}])
def test_json_lines_may_be_the_sources_the_contracts_or_flat_rows(replay, body):
    of = replay({"design": COUNT, "source": {"value": "d.n"}}, lines(body, body), "data.jsonl")
    assert [point["statistics"]["count"] for point in of("point")] == [8, 8]


def test_a_subgroup_left_unfinished_by_the_file_is_reported(replay):
    of = replay({"design": xbar(2), "sampling": "collect"}, "x\n1.5\n2.5\n7\n")
    assert [point["statistics"]["mean"] for point in of("point")] == [2]
    assert of("rejected")[0]["readings"] == [7]
