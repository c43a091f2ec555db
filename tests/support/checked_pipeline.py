"""The real pipeline and an SQLite store on a clock that the caller owns, checked at each commit."""

import json
import logging
from contextlib import contextmanager

import orjson

from nextsample.adapters.store.sqlite.writer import SqliteStore
from nextsample.config.plant import load_plant
from nextsample.daemon.log import log
from nextsample.daemon.pipeline import Pipeline
from nextsample.protocols.context import Context
from tests.support.shift_log import at


def plant_of(folder, charts, **keys):
    path = folder / "plant.json"
    path.write_text(json.dumps({"charts": charts, **keys}))
    return load_plant(path)


class CheckedPipeline:
    """Without a folder the store is in memory."""

    def __init__(self, plant, folder=None):
        self.now = at("08:00")
        self._folder, self._store = folder, SqliteStore(folder)
        self._start(plant)

    def _start(self, plant):
        self._context = Context()
        self._pipeline = Pipeline(self._store, self._context)
        self._load(plant)

    def _load(self, plant):
        self._pipeline.load(plant, _finish(self._store.records()), self.now)
        self.commit()

    @property
    def views(self):
        return self._pipeline.engine.views

    @property
    def filters(self):
        return self._pipeline.router.filters

    @property
    def accounts(self):
        return {name: chart.account for name, chart in self._pipeline.engine.charts.items()}

    def journal(self, chart, kind):
        with self._store.journal() as journal:
            return [orjson.loads(entry.payload) for entry in journal.entries(chart, [kind])]

    def accept(self, *items):
        with _faults_raised():
            _finish(self._pipeline.accept(items, self.now))

    def wait(self, seconds):
        self.now += seconds
        with _faults_raised():
            _finish(self._pipeline.chart(self._pipeline.router.expired(self.now), self.now))
            self._pipeline.engine.tick(self.now)

    def commit(self):
        with _faults_raised():
            transaction = self._pipeline.take(self.now).transaction
        _finish(self._store.commit(transaction))
        assert not self._context.health.counts["internal_errors"]
        for name, account in self.accounts.items():
            assert account.received == sum(account.outcomes.values()), f"the account of {name}"
        for name, view in self.views.items():
            shown = orjson.loads(orjson.dumps(view.detail()))
            assert shown["input"]["received"] == self.accounts[name].received, f"{name} is stale"
        return transaction

    def reload(self, plant):
        self.commit()
        self._load(plant)

    def restart(self):
        self.commit()
        before = self._counts()
        if self._folder:
            self._store.close()
            self._store = SqliteStore(self._folder)
        self._start(self._pipeline.engine.plant)
        assert self._counts() == before, "counts were not saved"

    def _counts(self):
        charts = self._pipeline.engine.charts
        return {name: (c.seq, c.counts, c.account.outcomes) for name, c in charts.items()}

    def close(self):
        self._store.close()


class _Raise(logging.Handler):
    def emit(self, record):
        if record.exc_info:
            raise record.exc_info[1]


@contextmanager
def _faults_raised():
    """The pipeline survives a fault of its own, and logs it with its traceback."""
    log.addHandler(handler := _Raise())
    try:
        yield
    finally:
        log.removeHandler(handler)


def _finish(work):
    """SQLite never waits, so no event loop is needed."""
    try:
        work.send(None)
    except StopIteration as stop:
        return stop.value
    raise AssertionError("the store has waited")
