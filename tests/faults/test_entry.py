"""Kills while people enter samples and correct them over HTTP."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException
from itertools import count

from tests.faults.workload import LONG
from tests.support.api import Caller, add_user
from tests.support.command import json_lines
from tests.support.waiting import until

CUSUM = {"kind": "cusum", "mean": 0, "sigma": 1, "n": 1, "k": 0.5, "h": 10**9, "headstart": 0}
NAMES = ("a", "b", "c")


def test_what_was_confirmed_is_there_once(floor):
    daemon = floor.daemon({name: {"design": CUSUM | {"interval": "1h"}} for name in NAMES})
    token, is_over, rng = add_user(daemon, "Kim"), threading.Event(), random.Random(13)
    confirmed = dict.fromkeys(NAMES, 0)

    def insist(caller, route, body):
        """Sends again only what has had no answer, as the page does."""

        def answered():
            with suppress(OSError, HTTPException):
                status, answer = caller.post(route, body)
                assert status in (0, 200), answer
                return status

        until(answered, seconds=60)

    def operator(name):
        caller = Caller(daemon.address, token)
        for seq in count(1):
            is_typo = seq % 5 == 0
            insist(caller, f"charts/{name}/samples", {"value": 15 if is_typo else 1.5, "id": seq})
            if is_typo:
                fix = {"command": "correct", "seq": seq, "sample": 1.5, "note": "typo", "id": seq}
                insist(caller, f"charts/{name}/commands", fix)
            confirmed[name] = seq
            if is_over.is_set():
                return

    with ThreadPoolExecutor(len(NAMES)) as pool:
        operators = [pool.submit(operator, name) for name in NAMES]
        try:
            for _ in range(60 if LONG else 5):
                daemon.start(ready=False)
                time.sleep(rng.uniform(0.05, 0.4))
                daemon.kill()
            daemon.start()
        finally:
            is_over.set()
    for each in operators:
        each.result()
    points = [point for point in json_lines("history", daemon.path) if not point.get("voided")]
    for name, last in confirmed.items():
        own = [(p["sample_id"], p["statistics"]["upper"]) for p in points if p["chart"] == name]
        assert own == [(seq, seq) for seq in range(1, last + 1)]  # each adds 1.5 − k
        assert last > 5
