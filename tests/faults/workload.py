"""A seeded stream through every kind and sampling mode, and what a run makes of it."""

import os
from collections import Counter
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from tests.support.designs import COUNT, xbar
from tests.support.kinds import CASES
from tests.support.shift_log import at
from tests.support.waiting import until

LONG = bool(os.environ.get("LONG_FAULTS"))


def _hurried(design):
    waits = {"interval": "10s", "short": "2s", "long": "19s"}
    return design | {key: wait for key, wait in waits.items() if key in design}


def _charts():
    charts = {kind: {"design": _hurried(case.design)} for kind, case in CASES.items()}
    for mode in ("collect", "tap"):
        for kind in ("cv_cusum", "vsift_t2"):
            charts[f"{kind}-{mode}"] = charts[kind] | {"sampling": mode, "timeout": "1d"}
    variables = CASES["vsift_t2"].design["variables"]
    sources = [{"topic": f"join/{v}", "value": {v: "v"}, "time": "time"} for v in variables]
    charts["joined"] = charts["vsift_t2"] | {"source": sources, "timeout": "1d"}
    charts["products"] = {"products": dict.fromkeys("AB", charts["cv_cusum"]["design"])}
    charts["bare"] = {"design": COUNT}
    charts["end"] = {"design": xbar()}
    return {name: chart | {"grace": "30d"} for name, chart in charts.items()}


CHARTS = _charts()


def endless():
    rng = np.random.default_rng(7)
    for step in count(1):
        stamp = {"time": at("00:00") + step}
        shifted = step % 40 >= 37
        for kind, case in CASES.items():
            label = {"id": step} if step % 2 else {}
            yield f"spc/{kind}/sample", case.measure(rng, shifted) | stamp | label | {"seq": step}
        vector = CASES["vsift_t2"].measure(rng, shifted)["values"]
        for mode in ("collect", "tap"):
            reading = rng.normal(100, 20 if shifted else 5)
            yield f"spc/cv_cusum-{mode}/sample", {"value": reading} | stamp
            firsts = {name: values[0] for name, values in vector.items()}
            yield f"spc/vsift_t2-{mode}/sample", {"values": firsts} | stamp
        for name, values in vector.items():
            yield f"join/{name}", {"v": values} | stamp
        product = {"context": {"product": "AB"[step % 3 % 2]}}
        yield "spc/products/sample", CASES["cv_cusum"].measure(rng, shifted) | stamp | product
        yield "spc/bare/sample", "8"  # neither id nor time, and always the same
        if step % 25 == 0:
            yield "spc/vsi_c/sample", "garbage"
        if step % 40 == 20:
            for kind in CASES:
                yield f"spc/{kind}/command", {"command": "clear", "by": "test"}


def messages(size):
    return list(islice(endless(), size))


class Outcome(NamedTuple):
    points: list
    alarms: list
    rejections: list
    gaps: list
    instructions: dict


def _without(body, *keys):
    return {key: value for key, value in body.items() if key not in keys}


def outcome(daemon, gauge, spy):
    """Once the daemon has caught up. Times that come from arrival are left out."""
    gauge.send("spc/end/sample", {"value": 0, "time": at("00:00")})
    until(lambda: spy.all("spc/end/next", after_seq=1), "the end of the stream", 600)
    until(lambda: daemon.metric("nextsample_outbox_messages") == 0, "an empty outbox")
    points, alarms = daemon.journal("point"), daemon.journal("alarm")
    totals = Counter(point["chart"] for point in points)
    assert set(totals) == set(CHARTS)
    instructions = {name: spy.wait(f"spc/{name}/next", after_seq=totals[name]) for name in CHARTS}

    def delivered():
        return [alarm for name in CHARTS for alarm in spy.all(f"spc/{name}/alarm")]

    by_id = {alarm["id"]: alarm for alarm in alarms}
    until(lambda: {alarm["id"] for alarm in delivered()} >= set(by_id), "every alarm")
    assert len(by_id) == len(alarms) > 0
    assert all(alarm == by_id[alarm["id"]] for alarm in delivered())

    instructions["bare"].pop("due")
    return Outcome(
        [_without(point, "time") if point["chart"] == "bare" else point for point in points],
        [_without(alarm, "time") if alarm["event"] == "cleared" else alarm for alarm in alarms],
        [_without(rejection, "time", "suppressed") for rejection in daemon.journal("rejected")],
        [n for n in daemon.journal("notice") if n["event"] == "gap" and n["chart"]],
        instructions,
    )


def watch(floor):
    return floor.client("spc/+/alarm", "spc/+/next", "spc/notice", "spc/status", session="spy")


def undisturbed(floor, stream):
    floor.mosquitto().start()
    spy, gauge = watch(floor), floor.client()
    daemon = floor.daemon(CHARTS).start()
    gauge.send_all(stream)
    result = outcome(daemon, gauge, spy)
    daemon.stop()
    return result
