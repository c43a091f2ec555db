"""A machine that is forgotten and sends again carries on, as it would after a restart."""

from contextlib import closing

import pytest

from tests.support.checked_pipeline import CheckedPipeline, plant_of
from tests.support.designs import COUNT
from tests.support.stand_ins import item

CHART = {"products": {"A": COUNT}, "source": {"topic": "m/+"}, "per": "topic(1)"}
SAMPLE = item("m/1", {"value": 8, "context": {"product": "A"}})
FORGET = item("spc/c_1/command", {"command": "forget"})


@pytest.fixture
def line(tmp_path):
    with closing(CheckedPipeline(plant_of(tmp_path, {"c": CHART}))) as line:
        line.accept(SAMPLE)
        line.restart()
        yield line


def test_it_is_shown_as_it_is_when_it_returns_within_one_commit(line):
    line.accept(FORGET, SAMPLE)
    line.commit()
    assert line.views["c_1"].summary()["samples"] == 2


def test_its_products_do_not_start_again(line):
    line.accept(FORGET)
    line.commit()
    line.accept(SAMPLE)
    line.commit()
    assert [notice["event"] for notice in line.journal("c_1", "notice")] == ["design", "removed"]


def test_it_remembers_its_commands(line):
    shelve = item("spc/c_1/command", {"command": "shelve", "for": "1h", "id": 1})
    for step in (shelve, FORGET, SAMPLE, shelve):
        line.accept(step)
        line.commit()
    assert line.journal("c_1", "reply")[-1]["duplicate"]
