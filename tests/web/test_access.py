"""Users, logins and their guards."""

import sqlite3
import ssl
import subprocess
from contextlib import closing

import pytest

from nextsample.web.access import throttle
from tests.support.api import PASSWORD, Caller, add_user
from tests.support.certificates import Secrets
from tests.support.command import NEXTSAMPLE, json_lines, nextsample
from tests.support.designs import COUNT
from tests.support.waiting import until

SAMPLES = "charts/c/samples"


@pytest.fixture
def daemon(floor):
    return floor.daemon({"c": {"design": COUNT}})


def user(daemon, verb, *arguments, typed=""):
    command = [*NEXTSAMPLE, "user", verb, daemon.path, *arguments]
    result = subprocess.run(command, input=typed, capture_output=True, text=True)
    assert "Traceback" not in result.stderr
    return result.stderr if result.returncode else result.stdout


def test_users_are_managed_whether_or_not_the_daemon_runs(daemon):
    (gauge,) = json_lines("user", "add", daemon.path, "gauge", "--role", "operator", "--token")
    daemon.start()
    program, browser = Caller(daemon.address, gauge["token"]), Caller(daemon.address)
    assert program.post(SAMPLES, 8)[0] == 200
    said = user(daemon, "add", "Zoë", "--role", "viewer", typed=f"{PASSWORD}\r\n")
    assert said == "Zoë: viewer, with password\n"
    assert (browser.log_in("zoe\u0308"), browser.post(SAMPLES, 8)[0]) == (200, 403)
    user(daemon, "set", "zoë", "--role", "operator")
    daemon.kill()
    daemon.start()
    assert browser.post(SAMPLES, 8)[0] == 200
    user(daemon, "set", "Zoë", "--password", typed="another password\n")
    assert (browser.post(SAMPLES, 8)[0], browser.log_in("Zoë")) == (401, 401)
    assert browser.log_in("Zoë", "another password") == 200
    rows = json_lines("user", "list", daemon.path)
    assert [(row["name"], row["tokens"], row["logins"]) for row in rows] == [
        ("gauge", 1, 0),
        ("Zoë", 0, 1),
    ]
    user(daemon, "revoke", "gauge")
    user(daemon, "remove", "Zoë")
    assert (program.post(SAMPLES, 8)[0], browser.post(SAMPLES, 8)[0]) == (401, 401)

    assert "already" in user(daemon, "add", "GAUGE", "--token")
    assert "did you mean gauge" in user(daemon, "remove", "gage")
    assert "8 to 200" in user(daemon, "add", "Kim", typed="short\n")
    assert "pipe it in" in user(daemon, "add", "Kim")
    stored = b"".join(file.read_bytes() for file in daemon.store.iterdir()).decode("latin-1")
    assert "$argon2id$" in stored
    assert not [
        x for x in (PASSWORD, "another password", gauge["token"]) if x in stored + daemon.log
    ]


def test_without_users_nothing_can_be_changed(daemon):
    caller = Caller(daemon.start().address, "made-up")
    status, body = caller.post(SAMPLES, 8)
    assert (status, "no users" in body["detail"], caller.log_in("")) == (401, True, 401)
    assert caller.get("charts/c")["samples"] == 0


def test_a_badge_or_pin_changes_the_name_and_never_adds_a_right(daemon):
    add_user(daemon, "tablet", password=PASSWORD)
    add_user(daemon, "wall", "viewer", password=PASSWORD)
    add_user(daemon, "Kim", "engineer", pin="4711", badge="04A2B7")
    add_user(daemon, "Lee", badge="0099C1")
    assert "belongs to Lee" in user(daemon, "set", "Kim", "--badge", typed="0099c1\n")
    tablet, wall = Caller(daemon.start().address), Caller(daemon.address)
    assert tablet.post("login/operator", {"badge": "0099C1"})[0] == 401
    assert (tablet.log_in("Kim", "4711"), tablet.log_in("tablet"), wall.log_in("wall")) == (
        401,
        200,
        200,
    )
    for given, name in [
        ({"badge": "0099c1"}, "Lee"),
        ({"name": "Kim", "pin": "4712"}, "Lee"),
        ({"badge": "none"}, "Lee"),
        ({"name": "Kim", "pin": "4711"}, "Kim"),
    ]:
        tablet.post("login/operator", given)
        assert tablet.post(SAMPLES, 8)[1]["points"][0]["by"] == name
    assert tablet.post("charts/c/commands", {"command": "shelve", "for": "1h"})[0] == 403
    assert wall.post("login/operator", {"badge": "04A2B7"})[1]["role"] == "viewer"
    user(daemon, "set", "Kim", "--badge", typed="\n")
    assert tablet.post(SAMPLES, 8)[0] == 401


def test_guesses_are_throttled_and_tell_nothing(daemon):
    token = add_user(daemon, "Kim", password=PASSWORD)
    caller = Caller(daemon.start().address)
    for name in ("Kim", "my password in the wrong field"):
        assert [caller.log_in(name, "wrong") for _ in range(6)] == [*[401] * 5, 429]
    assert (caller.log_in("KIM"), int(caller.answer_headers["Retry-After"]) > 0) == (429, True)
    assert Caller(daemon.address, token).post(SAMPLES, 8)[0] == 200
    assert "wrong field" not in daemon.log


def test_a_guesser_gets_about_a_hundred_tries_a_day(monkeypatch):
    guard, tries = throttle.Throttle(), 0
    for second in range(86400):
        monkeypatch.setattr(throttle.time, "monotonic", lambda second=second: second)
        tries += guard.begin({"Kim": 5}) == 0
    assert 96 <= tries <= 110


def test_another_site_cannot_use_a_login(daemon):
    add_user(daemon, "Kim", password=PASSWORD)
    daemon.plant["http"]["url"] = "https://spc.example.com/"
    daemon.write()
    browser = Caller(daemon.start().address)
    login = {"name": "Kim", "password": PASSWORD}
    assert browser.post("login", login, Origin="http://other.example")[0] == 403
    assert browser.log_in("Kim") == 200
    assert {"HttpOnly", "SameSite=Strict"} <= set(browser.answer_headers["Set-Cookie"].split("; "))
    for headers, status in [
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "same-site"}, 403),
        ({"Origin": "http://other.example", "Authorization": "Basic cHJveHk="}, 403),
        ({"Origin": daemon.address}, 200),
        ({"Origin": "https://spc.example.com"}, 200),
    ]:
        assert browser.post(SAMPLES, 8, **headers)[0] == status, headers
    assert "Access-Control-Allow-Origin" not in browser.answer_headers
    (cookie,) = browser.cookies
    assert Caller(daemon.address, cookie.value).post(SAMPLES, 8)[0] == 401
    browser.call("DELETE", "login")
    assert browser.post(SAMPLES, 8, Cookie=f"{cookie.name}={cookie.value}")[0] == 401


def test_reading_can_need_a_login_over_tls_and_logins_expire(floor, daemon):
    secrets = Secrets(floor.folder / "secrets", "127.0.0.1")
    tls = {
        key: str(secrets.folder / f"broker.{end}") for key, end in (("cert", "crt"), ("key", "key"))
    }
    daemon.plant["http"] |= {"tls": tls, "login_to_read": True, "login_lasts": "2s"}
    daemon.write()
    token = add_user(daemon, "Kim", "viewer", password=PASSWORD)
    (brief,) = json_lines("user", "set", daemon.path, "Kim", "--token", "--expires", "0.1s")
    daemon.start(ready=None)
    address, trust = (
        daemon.address.replace("http", "https"),
        ssl.create_default_context(cafile=secrets.ca),
    )
    nobody, program, expired = (
        Caller(address, each, trust) for each in (None, token, brief["token"])
    )
    until(lambda: nobody.call("GET", "/readyz") == (200, "ready\n"))
    paths = nobody.get("openapi.json")["paths"]
    public = [
        path[1:].format(chart="c")
        for path in paths
        if "get" in paths[path] and "{station}" not in path
    ]
    private = [
        f"/_page/{name}?chart=c"
        for name in ("status", "overview", "trends", "chart", "points", "log")
    ]
    for route in {*public, *private, "/metrics"} - {"login", "openapi.json"}:
        assert [each.call("GET", route)[0] for each in (nobody, expired, program)] == [
            401,
            401,
            200,
        ], route
    assert [nobody.call("GET", route)[0] for route in ("stations/x", "/_page/point", "/")] == [
        401,
        401,
        200,
    ]
    assert nobody.log_in("Kim") == 200
    (cookie,) = nobody.cookies
    assert cookie.secure
    until(lambda: nobody.call("GET", "charts", Cookie=f"{cookie.name}={cookie.value}")[0] == 401)

    daemon.plant["http"]["tls"]["key"] = str(secrets.folder / "ca.key")
    daemon.write()
    assert "no matching PEM pair" in nextsample("check", daemon.path, status=2).stderr


def test_nothing_is_confirmed_while_the_store_fails_and_no_path_is_shown(daemon):
    caller = Caller(daemon.address, add_user(daemon, "Kim"))
    daemon.start()
    daemon.path.write_text("charts: {c: {design: /secret/place.yaml}}")
    daemon.reload()
    until(lambda: caller.get("/_page/status")["status"]["reload_failed"])
    with closing(sqlite3.connect(daemon.store / "nextsample.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        assert caller.post(SAMPLES, {"value": 8, "id": 1})[0] == 503
        shown = str([caller.call("GET", route) for route in ("/_page/status", "/readyz")])
    assert "cannot write to nextsample.db" in shown
    assert str(daemon.path.parent) not in shown and "secret" not in shown
    assert caller.post(SAMPLES, {"value": 8, "id": 1})[0] == 200
    assert len(daemon.journal("point")) == 1
