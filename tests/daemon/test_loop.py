"""The daemon's loop with nothing behind its four protocols but stand-ins."""

import asyncio
import functools
import json
import time
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

from nextsample.config.plant import load_plant
from nextsample.daemon.clock import Clock
from nextsample.daemon.loop import Daemon
from nextsample.protocols.context import Context
from nextsample.protocols.input import Command
from tests.support.daemon import write_plant
from tests.support.designs import CENTRAL, COUNT, SIGNAL
from tests.support.stand_ins import Hand, Pager, RemoteStore, item


def in_loop(test):
    @functools.wraps(test)
    def run(**fixtures):
        asyncio.run(test(**fixtures))

    return run


async def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        await asyncio.sleep(0.005)


@pytest.fixture
def running(tmp_path):
    charts = {"a": {"design": COUNT}, "b": {"design": COUNT}}
    plant = load_plant(write_plant(tmp_path / "plant.yaml", {"charts": charts}))

    @asynccontextmanager
    async def running(store, *outputs):
        context = Context()
        hands, pagers = [Hand(context), Hand(context)], [Pager(n, store, context) for n in outputs]
        daemon = Daemon(store, hands, pagers, context, Clock())
        await daemon.start(plant, await store.records())
        task = asyncio.create_task(daemon.run())
        await until(lambda: store.select(lambda *_: True))
        yield SimpleNamespace(view=daemon.view, hand=hands[0], other=hands[1], pagers=pagers)
        daemon.stop()
        await task

    return running


def stored(store, kind):
    return [json.loads(entry.payload) for entry in store.select(lambda _, e: e.kind == kind)]


def told(pager):
    return [(body["chart"], body["event"]) for body in pager.heard if "event" in body]


@in_loop
async def test_nothing_is_acknowledged_or_sent_while_a_commit_is_awaited(running):
    store = RemoteStore()
    async with running(store, "pager") as daemon:
        store.open.clear()
        daemon.hand.put(sample := item("spc/a/sample", SIGNAL))
        await until(lambda: daemon.view.charts()["a"].condition() == "alarm")
        await asyncio.sleep(0.3)
        assert (daemon.hand.acknowledged, daemon.pagers[0].heard) == ([], [])
        store.open.set()
        await until(lambda: told(daemon.pagers[0]) == [("a", "raised")])
        assert daemon.hand.acknowledged == [sample]


@pytest.mark.parametrize("label", [{}, {"id": 1}], ids=["commit", "look-up"])
@in_loop
async def test_an_unavailable_store_is_waited_for(running, label):
    store = RemoteStore()
    async with running(store) as daemon:
        store.down = True
        daemon.hand.put(item("spc/a/sample", CENTRAL | label))
        await until(lambda: daemon.view.health().problems == ["the store is down"])
        assert daemon.hand.acknowledged == []
        store.down = False
        await until(lambda: stored(store, "notice")[-1]["event"] == "store_recovered")
        assert len(stored(store, "point")) == len(daemon.hand.acknowledged) == 1


@in_loop
async def test_a_stop_does_not_wait_for_ever_for_a_store(running):
    store = RemoteStore()
    async with running(store) as daemon:
        store.open.clear()
        daemon.hand.put(item("spc/a/sample", CENTRAL))
    assert daemon.hand.acknowledged == stored(store, "point") == []


@in_loop
async def test_a_command_from_any_input_has_its_person_and_its_reply(running):
    store = RemoteStore()
    async with running(store) as daemon:
        daemon.hand.put(item("spc/a/sample", SIGNAL))
        daemon.other.put(command := Command("a", b'{"command": "clear", "by": "x"}', by="lead"))
        await until(lambda: daemon.other.acknowledged)
    assert [command.reply] == stored(store, "reply")
    assert (command.reply["ok"], stored(store, "alarm")[-1]["by"]) == (True, "lead")


@in_loop
async def test_each_output_keeps_its_own_position_over_a_restart(running):
    store = RemoteStore()
    async with running(store, "quick", "away") as daemon:
        daemon.pagers[1].answer = lambda _: "later"
        daemon.hand.put(item("spc/a/sample", SIGNAL))
        await until(lambda: daemon.pagers[0].heard)
    async with running(store, "quick", "away", "new") as daemon:
        daemon.hand.put(item("spc/b/sample", SIGNAL))
        await until(lambda: all(("b", "raised") in told(pager) for pager in daemon.pagers))
    assert [[chart for chart, _ in told(p)] for p in daemon.pagers] == [["b"], ["a", "b"], ["b"]]


@in_loop
async def test_a_failure_holds_back_only_its_own_chart_and_keeps_the_order(running):
    async with running(RemoteStore(), "pager") as daemon:
        (pager,) = daemon.pagers
        pager.answer = lambda body: "later" if body["chart"] == "a" else None
        daemon.hand.put(item("spc/a/sample", SIGNAL))
        await until(lambda: daemon.view.health().unsent == 1)
        daemon.hand.put(item("spc/a/command", {"command": "clear"}), item("spc/b/sample", SIGNAL))
        await until(lambda: told(pager) == [("b", "raised")])
        pager.answer = lambda _: None
        await until(lambda: daemon.view.health().unsent == 0)
    assert told(pager) == [("b", "raised"), ("a", "raised"), ("a", "cleared")]


@in_loop
async def test_what_overtook_a_failure_is_sent_again_after_it(running):
    async with running(RemoteStore(), "pager") as daemon:
        (pager,), answers = daemon.pagers, iter(["later"])
        pager.answer = lambda _: next(answers, None)
        daemon.hand.put(item("spc/a/sample", SIGNAL), item("spc/a/command", {"command": "clear"}))
        await until(lambda: len(told(pager)) == 3)
    assert [event for _, event in told(pager)] == ["cleared", "raised", "cleared"]


@in_loop
async def test_what_can_never_be_delivered_is_set_aside_with_its_cause(running):
    store = RemoteStore()
    async with running(store, "pager") as daemon:
        (pager,) = daemon.pagers
        pager.answer = lambda body: "too long" if body["event"] == "raised" else None
        daemon.hand.put(item("spc/a/sample", SIGNAL), item("spc/a/sample", SIGNAL))
        await until(lambda: stored(store, "notice")[-1]["event"] == "undeliverable")
    assert told(pager) == [("a", "repeated")]
    assert stored(store, "notice")[-1]["detail"].endswith("of a: too long")
    assert (await store.position("pager", 2))[1] == 0


@in_loop
async def test_nothing_that_the_view_gives_changes_the_daemon(running):
    async with running(RemoteStore()) as daemon:
        daemon.hand.put(item("spc/a/sample", SIGNAL))
        await until(lambda: daemon.hand.acknowledged)
        chart = daemon.view.charts()["a"]
        before = json.dumps([chart.detail(), chart.figures()])
        for part in (*chart.figures(), *chart.detail().values()):
            if isinstance(part, dict):
                part.clear()
        daemon.view.health().counts["unrouted"] += 1
        assert json.dumps([chart.detail(), chart.figures()]) == before
        assert daemon.view.health().counts["unrouted"] == 0
        with pytest.raises(TypeError):
            del daemon.view.charts()["a"]
