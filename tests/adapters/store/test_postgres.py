"""What only the shared store has: its fence, its views, and the way in and out."""

import asyncio
import os
from contextlib import closing

import psycopg
import pytest

from nextsample.adapters.store.postgres.writer import PostgresStore
from nextsample.config.store import Database
from nextsample.protocols.store import URGENT, Lost, NewEntry, Transaction
from tests.support.command import json_lines, nextsample
from tests.support.daemon import write_plant
from tests.support.designs import COUNT, SIGNAL
from tests.support.needs import ROOT
from tests.support.postgres import Postgres
from tests.support.waiting import until


@pytest.fixture
def run():
    with asyncio.Runner() as runner:
        yield runner.run


@pytest.fixture
def sql(postgres, store_keys):
    name = store_keys["url"].rpartition("/")[2]
    return lambda *given, **login: postgres.sql(*given, database=name, **login)


def taken(run, keys, shard="main"):
    store = PostgresStore(Database(**keys), shard)
    until(lambda: run(store.take()))
    return store


def test_an_owner_that_has_lost_its_lock_can_write_nothing(run, sql, store_keys):
    with (
        closing(taken(run, store_keys)) as old,
        closing(PostgresStore(old._database, "main")) as new,
    ):
        assert not run(new.take())
        sql("SELECT pg_terminate_backend(pid) FROM pg_locks WHERE pid = %s LIMIT 1", old._pid)
        until(lambda: run(new.take()))
        for _ in range(2):
            with pytest.raises(Lost):
                run(old.commit(Transaction(0, records={"a": b"1"})))
        assert "a" not in run(new.records()) and new.epoch == old.epoch + 1


def test_shards_share_identities_and_nothing_else(run, store_keys):
    odd, alarm = "$latest/" + "é'\0\n" * 3000, NewEntry("", "alarm", 0, None, URGENT, b'"\\n"')
    with closing(taken(run, store_keys)) as a, closing(taken(run, store_keys, "b")) as b:
        run(b.commit(Transaction(0, positions={("mqtt", URGENT): 0})))
        run(a.commit(Transaction(0, [alarm], {odd: b"1"}, identities={5: 6}, receipts=[7])))
        assert (run(b.known([5])), run(b.receipts())) == ({5: 6}, [])
        assert run(b.position("mqtt", URGENT)) == (0, 0) and odd not in run(b.records())
        assert run(a.entries_after(0, URGENT, 9)) == [(1, "", "alarm", b'"\\n"')]
        assert run(a.records())[odd] == 1


def test_retention_does_not_bloat_it(run, floor, tmp_path):
    """Thirty days go through a store that keeps five, and only the server's own vacuum runs."""
    server, sizes = floor.enter_context(closing(Postgres())), []
    server.set(autovacuum_naptime=1)
    keys = server.keys(name := server.database(), tmp_path)

    def vacuums():
        query = "SELECT autovacuum_count FROM pg_stat_user_tables WHERE relname = 'journal'"
        return server.sql(query, database=name)[0][0]

    for days in range(0, 30, 5):
        server.set(autovacuum="off")  # or the one that is awaited may have begun before the deletes
        with closing(taken(run, keys)) as store:
            for day in range(days, days + 5):
                numbers = range(1000 * day, 1000 * day + 1000)
                points = [NewEntry(f"c{n % 9}", "point", n, n, 0, b"1" * 400) for n in numbers]
                saved = {f"c{n}": b"%d" % day * 200 for n in range(200)}
                run(store.commit(Transaction(day, points, saved)))
                while run(store.prune(day - 4, day)):
                    pass
            before = vacuums()
            sizes.append(store.size())
        server.set(autovacuum="on")
        until(lambda days=days, before=before: not days or vacuums() > before, "a vacuum")
    assert max(sizes) < 1.2 * sizes[1]


def test_the_views_show_points_as_corrections_have_left_them(floor, sql, postgres, store_keys):
    design = {"kind": "cusum", "mean": 0, "sigma": 1, "n": 1, "k": 0.5, "h": 9, "headstart": 0}
    daemon = floor.daemon({"c": {"design": design | {"interval": "1h"}}}, store=store_keys).start()
    spy, text = floor.client("spc/+/reply"), "a\0 \\u0000"
    spy.send_all(
        [("spc/c/sample", {"value": x, "context": {"lot": text}}) for x in (1.5, 15, 4, 1.5)]
    )
    for change in ({"command": "correct", "seq": 2, "sample": 2.5}, {"command": "void", "seq": 3}):
        spy.send("spc/c/command", change | {"note": "typo", "by": "Kim"})
    spy.wait("spc/c/reply", command="void")
    postgres.sql(f"CREATE ROLE reader{daemon.port} LOGIN PASSWORD $$p@ss w'rd$$")
    views = ", ".join(f"nextsample.{x}" for x in ("charts", "points", "point_values", "alarms"))
    sql(f"GRANT USAGE ON SCHEMA nextsample TO reader{daemon.port}", user="spc")
    sql(f"GRANT SELECT ON {views} TO reader{daemon.port}", user="spc")

    def read(query):
        return sql(query.replace("FROM ", "FROM nextsample."), user=f"reader{daemon.port}")

    assert read("SELECT * FROM charts") == [("c", "main")]
    upper = "SELECT seq, value FROM point_values WHERE name = 'upper' ORDER BY seq"
    assert read(upper) == [(1, 1), (2, 3), (4, 4)]  # each adds its value − k
    assert read("SELECT seq, voided, signal FROM points WHERE voided OR seq = 2 ORDER BY 1")[0] == (
        2,
        False,
        False,
    )
    assert read("SELECT seq FROM points WHERE voided") == [(3,)]
    assert read("SELECT DISTINCT context ->> 'lot' FROM points") == [("a\ufffd \\u0000",)]
    events = read("SELECT event, person FROM alarms ORDER BY id")
    assert (events[0], events[-1]) == (("raised", None), ("cleared", "Kim"))
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        read("SELECT * FROM users")


def test_a_backup_of_two_shards_runs_on_sqlite_and_fills_another_database(
    floor, postgres, tmp_path
):
    charts = {"a": {"design": COUNT}, "b": {"design": COUNT, "shard": "b"}}
    keys = [postgres.keys(postgres.database(), tmp_path) for _ in range(2)]
    node, spy = floor.daemon(charts, store=keys[0]).start(), floor.client("spc/#")
    for name in charts:
        spy.send(f"spc/{name}/sample", SIGNAL | {"id": 1})
        spy.wait(f"spc/{name}/alarm")
    alone, restored = floor.daemon(charts), floor.daemon(charts, store=keys[1])
    alone.store.mkdir()
    nextsample("backup", node.path, backup := alone.store / "nextsample.db")
    assert "is running on" in nextsample("copy", backup, node.path, status=2).stderr
    node.stop()
    assert json_lines("copy", backup, restored.path)[0]["verified"]
    assert "already holds a store" in nextsample("copy", backup, restored.path, status=2).stderr
    assert node.journal("point") == alone.journal("point") == restored.journal("point")

    spy.send_all([(f"spc/{name}/sample", SIGNAL | {"id": i}) for name in charts for i in (1, 2)])
    restored.start()
    until(lambda: len(restored.journal("point")) == 4 and "has handed" in restored.log)
    assert [spy.wait(f"spc/{x}/alarm", event="repeated")["seq"] for x in charts] == [2, 2]
    assert [row["alarm"] for row in json_lines("status", alone.path)] == ["active"] * 2


def test_what_keeps_a_database_from_being_used_is_named(sql, store_keys, tmp_path):
    def plant(**keys):
        given = {"store": store_keys | keys, "mqtt": {"url": "mqtt://127.0.0.1:1"}, "charts": {}}
        return write_plant(tmp_path / "plant.yaml", given)

    assert "will not send them again" in nextsample("check", plant()).stderr
    assert "no store at postgresql://spc@" in nextsample("status", plant(), status=2).stderr
    (wrong := tmp_path / "wrong").write_text("hunter2")
    refusal = nextsample("check", plant(password_file=str(wrong)), status=2).stderr
    assert "password authentication failed" in refusal and "hunter2" not in refusal
    nextsample("user", "list", plant())
    sql("UPDATE nextsample.plant SET format = 99")
    assert "upgrade nextsample" in nextsample("run", plant(), "--listen", "0", status=2).stderr


def test_without_the_driver_sqlite_works_and_the_extra_is_named(floor, tmp_path):
    (tmp_path / "psycopg.py").write_text("raise ImportError")
    env = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}
    floor.daemon({"c": {"design": COUNT}}).start(env=env)
    assert "copy" in nextsample("--help", env=env).stdout
    node = floor.daemon({}, store="postgresql://127.0.0.1:1/spc")
    assert "the extra `postgres`" in nextsample("run", node.path, env=env, status=2).stderr
