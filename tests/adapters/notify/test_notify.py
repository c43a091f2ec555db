"""A real daemon tells a real SMTP server and webhooks, all on loopback."""

import email.policy
import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from aiosmtpd.controller import Controller

from tests.faults.site import Site
from tests.support.command import nextsample
from tests.support.designs import BAD_PART, COUNT, DRIFTED, SHAFT, SIGNAL
from tests.support.waiting import free_port, until

SECRET = "s3cret-token"


class Webhook:
    """It answers with `status`, once `is_awake` is set."""

    def __init__(self, floor):
        self.heard, self.tries, self.status, self.is_awake = [], 0, 200, threading.Event()
        self.is_awake.set()
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                hook.tries += 1
                hook.is_awake.wait(60)
                hook.heard += [body] * ((status := hook.status) == 200)
                with suppress(OSError):
                    self.send_response(status)
                    self.end_headers()

            def log_message(self, *_):
                pass

        server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"json://127.0.0.1:{server.server_port}/{SECRET}?rto=60"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        for end in (server.server_close, server.shutdown, self.is_awake.set):
            floor.callback(end)

    def wait(self, count=1):
        until(lambda: len(self.heard) >= count, "a notification")
        return self.heard[count - 1]

    @property
    def titles(self):
        return [message["title"] for message in self.heard]


@pytest.fixture
def mailbox(floor):
    class Mailbox(list):
        async def handle_DATA(self, _server, _session, envelope):
            self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    box, port = Mailbox(), free_port()
    box.url = f"mailto://127.0.0.1:{port}?from=spc@example.com&to=lead@example.com"
    (server := Controller(box, hostname="127.0.0.1", port=port)).start()
    floor.callback(server.stop)
    return box


def test_each_gets_the_alarms_own_sentence_and_a_link_by_station_and_kind(floor, mailbox):
    everything, lathe = Webhook(floor), Webhook(floor)
    daemon = floor.daemon(
        {"od 1": {"design": SHAFT, "title": "Ø <b>60</b>"}, "other": {"design": SHAFT}},
        stations={"lathe": {"charts": ["od 1"]}},
        notify=[
            everything.url,
            {"url": lathe.url, "stations": "lathe"},
            {"url_file": "mail", "kinds": "tolerance"},
        ],
    )
    (daemon.path.parent / "mail").write_text(mailbox.url + "\n")
    daemon.start()
    line = floor.client("spc/#")
    line.send_all(
        [("spc/other/sample", {"values": DRIFTED})] * 3
        + [("spc/od 1/sample", {"values": BAD_PART})] * 2
    )
    sentence, link = line.wait("spc/od 1/alarm")["summary"], f"{daemon.address}/#chart=od%201"

    message = lathe.wait()["message"]
    assert sentence in message and message.endswith(link)
    (mail,) = until(lambda: mailbox)
    assert (mail["Subject"], mail["To"]) == ("Out of tolerance: Ø <b>60</b>", "lead@example.com")
    assert (mail.get_content_type(), sentence in mail.get_content()) == ("text/plain", True)

    line.send("spc/od 1/command", {"command": "acknowledge"})
    everything.wait(2)
    line.send("spc/od 1/sample", {"values": BAD_PART})
    everything.wait(3)
    assert everything.titles == ["Out of control: other", *[mail["Subject"]] * 2]
    lathe.wait(2)
    assert lathe.titles == [mail["Subject"]] * 2


def test_only_what_stays_unanswered_is_escalated_also_across_a_kill(floor):
    boss, names = Webhook(floor), ["acknowledged", "cleared", "shelved", "ignored"]
    daemon = floor.daemon(
        {name: {"design": COUNT} for name in names}, notify={"url": boss.url, "after": "3s"}
    ).start()
    line = floor.client("spc/#")
    verbs = [{"command": "acknowledge"}, {"command": "clear"}, {"command": "shelve", "for": "1h"}]
    line.send_all(
        [(f"spc/{name}/sample", SIGNAL) for name in names]
        + [(f"spc/{name}/command", verb) for name, verb in zip(names, verbs, strict=False)]
    )
    line.wait("spc/shelved/reply")
    daemon.kill()
    daemon.start()
    boss.wait()
    line.send("spc/shelved/command", {"command": "unshelve"})
    boss.wait(2)
    assert boss.titles == [
        f"Out of control, unanswered for 3 s: {n}" for n in ("ignored", "shelved")
    ]


def test_a_flood_comes_as_one_summary_with_its_bad_parts_first(floor):
    hook, names = Webhook(floor), [f"c{number}" for number in range(60)]
    charts = {name: {"design": COUNT} for name in names} | {"od": {"design": SHAFT}}
    hook.status = 503
    daemon = floor.daemon(charts, notify=[hook.url]).start()
    line = floor.client("spc/od/alarm")
    line.send_all(
        [(f"spc/{name}/sample", SIGNAL) for name in names * 3]
        + [("spc/od/sample", {"values": BAD_PART})]
    )
    line.wait("spc/od/alarm")
    tries = hook.tries
    until(lambda: daemon.metric("nextsample_notification_failures_total") > tries)
    hook.status = 200
    assert hook.wait()["title"] == "61 alarms on 61 charts, 1 out of tolerance"
    assert "60.055" in hook.heard[0]["message"].splitlines()[0]
    assert all(f"{name}," in hook.heard[0]["message"].replace(".", ",") for name in names)


def test_a_receiver_that_is_away_or_slow_misses_nothing_and_holds_up_nothing(floor):
    away, slow, quick = hooks = [Webhook(floor) for _ in range(3)]
    away.status = 500
    slow.is_awake.clear()
    late = {"design": COUNT, "grace": "0.2s"}
    notify = [*(hook.url for hook in hooks), {"url": quick.url, "kinds": "overdue"}]
    daemon = floor.daemon({"c": {"design": COUNT}, "late": late}, notify=notify).start()
    line = floor.client("spc/#")
    line.send("spc/c/sample", SIGNAL)
    quick.wait(2)
    assert sorted(quick.titles) == ["Out of control: c", "Overdue: late"]
    until(lambda: slow.tries and "Receiver 1 " in daemon.get("/healthz")[1])
    line.send("spc/c/command", {"command": "clear"})
    line.wait("spc/c/reply")
    assert (daemon.stop(), slow.heard) == (0, [])
    away.status = 200
    daemon.start()
    assert "The alarm has ended since." in away.wait()["message"]
    until(lambda: slow.tries == 2)
    assert len(quick.heard) == 2
    assert "notify 1 fails" in daemon.log and SECRET not in daemon.log


def test_check_sends_a_test_message_and_shows_no_secret(floor, mailbox):
    hook, gone = Webhook(floor), f"json://me:{SECRET}@127.0.0.1:{free_port()}/x"
    daemon = floor.daemon({"c": {"design": COUNT}}, url=None, notify=[gone, hook.url, mailbox.url])
    result = nextsample("check", daemon.path, "--notify", status=2)
    assert (hook.titles, mailbox[0]["Subject"]) == (["Test message"], "Test message")
    assert result.stderr.startswith("error: notify 1: A Connection error")
    for receiver, words in [
        (f"nosuch://{SECRET}", "not one URL that Apprise knows"),
        ({"url": SECRET}, "give one Apprise URL"),
        ({"url_env": f"json://{SECRET}"}, "the name of a variable"),
        ({f"json://{SECRET}": None}, "in quotes"),
        ({"url": hook.url, "stations": ["lathe"]}, "no station 'lathe'"),
    ]:
        daemon.plant["notify"] = [receiver]
        daemon.write()
        result.stderr += (said := nextsample("check", daemon.path, status=2).stderr)
        assert words in said
    assert SECRET not in result.stderr + result.stdout


def test_what_waits_is_sent_by_the_node_that_takes_over(floor, postgres):
    hook = Webhook(floor)
    hook.status = 503
    site = Site(floor, {"a": {"design": COUNT}}, "10s", postgres, notify={"url": hook.url})
    floor.client().send("spc/a/sample", SIGNAL)
    until(lambda: hook.tries)
    site.owner().kill()
    hook.status = 200
    (alarm,) = site.nodes[0].journal("alarm")
    assert alarm["summary"] in hook.wait()["message"]
