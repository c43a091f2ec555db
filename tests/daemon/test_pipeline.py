"""A batch is decoded, looked up and charted in stages, and must end as if taken one by one."""

import asyncio
import gc
import json

import pytest

from nextsample.adapters.payloads.mapping import Mapper
from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.charts.kinds.xbar import XbarR
from nextsample.config.plant import load_plant
from nextsample.daemon.pipeline import Pipeline
from nextsample.protocols.context import Context
from tests.faults import workload
from tests.support.daemon import write_plant
from tests.support.kinds import CASES
from tests.support.shift_log import at
from tests.support.stand_ins import item

NOW = at("08:00")


@pytest.fixture
def start(tmp_path):
    def start(charts):
        plant = load_plant(write_plant(tmp_path / "plant.yaml", {"charts": charts}))
        store, context = SqliteStore(None), Context()
        pipeline = Pipeline(store, context)
        pipeline.load(plant, {}, NOW)

        async def journal(messages):
            await pipeline.accept([item(topic, body) for topic, body in messages], NOW)
            transaction = pipeline.take(NOW).transaction
            await store.commit(transaction)
            entries = [entry for entry in transaction.journal if entry.kind != "checkpoint"]
            return [(entry.kind, json.loads(entry.payload)) for entry in entries]

        runner.run(journal([]))
        return lambda messages: runner.run(journal(messages)), context.health.counts

    with asyncio.Runner() as runner:
        yield start


def test_the_size_of_a_batch_changes_nothing(start):
    stream = workload.messages(1500)
    stream += stream[:200]
    (at_once, _), (singly, _) = start(workload.CHARTS), start(workload.CHARTS)
    expected = [entry for message in stream for entry in singly([message])]
    assert {kind for kind, _ in expected} >= {"point", "alarm", "rejected", "reply"}
    assert at_once(stream) == expected


def test_a_batch_finds_duplicates_that_have_moved_into_the_index(start, monkeypatch):
    monkeypatch.setattr("nextsample.adapters.store.sqlite.duplicates._STEP", 1)
    journal, _ = start({"c": {"design": CASES["vsi_c"].design}})

    def charted(ids):
        entries = journal([("spc/c/sample", {"value": 8, "id": i}) for i in ids])
        return [point["sample_id"] for kind, point in entries if kind == "point"]

    assert charted(range(20)) == list(range(20))
    assert len(charted(range(100, 1124))) == 1024
    assert charted([19, -1]) == [-1]
    assert charted([*range(10, 30), 29]) == list(range(20, 30))


@pytest.mark.parametrize(("owner", "method"), [(XbarR, "step"), (Mapper, "readings")])
def test_a_bug_spoils_only_the_message_that_meets_it(start, monkeypatch, owner, method):
    journal, counts = start({"c": {"design": CASES["xbar_r"].design}})
    working, calls = getattr(owner, method), iter([True, False, True])
    monkeypatch.setattr(owner, method, lambda *a: working(*a) if next(calls) else 1 / 0)
    entries = journal([("spc/c/sample", {"values": [10, 10.2, 9.9, 10.1, 9.7]})] * 3)
    assert [kind for kind, _ in entries] == ["point", "rejected", "point"]
    assert counts["internal_errors"] == 1


def test_rejections_leave_nothing_for_the_garbage_collector(start):
    """The daemon collects rarely, so cycles would pile up under a flood."""
    journal, _ = start({"c": {"design": CASES["vsift_t2"].design}})
    bad = ["{garbage", "ON", "", '{"values": {"inner": "x"}}', '{"time": "x"}', '{"value": 1}']
    messages = [("spc/c/sample", payload) for payload in bad]
    journal(messages)
    gc.collect()
    gc.disable()
    try:
        assert [kind for kind, _ in journal(messages * 100)] == ["rejected"] * 600
        assert gc.collect() < 100
    finally:
        gc.enable()


def test_a_point_that_json_cannot_hold_is_stored_with_that_part_as_text(start, monkeypatch):
    def describe(_mapper, reading, *_):
        reading.context = {"lot": 10**30, "line": 3}

    monkeypatch.setattr(Mapper, "_describe", describe)
    journal, _ = start({"c": {"design": CASES["vsi_c"].design}})
    [(_, point)] = journal([("spc/c/sample", "8")])
    assert point["context"] == {"lot": str(10**30), "line": 3}
