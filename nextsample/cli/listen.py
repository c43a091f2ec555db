"""nextsample check --listen: the daemon's decoding and charting, on state that is thrown away."""

import sys
import time
from collections import Counter
from contextlib import suppress

import orjson

from nextsample.adapters.mqtt.cli_client import messages, temporary_connection
from nextsample.adapters.mqtt.connection import Received
from nextsample.cli.broker import credentials_for, stored_records
from nextsample.cli.output import describe, print_json, say
from nextsample.config.plant import Plant
from nextsample.daemon.dry_run import DryRun
from nextsample.monitor.events import Payload, optional_time
from nextsample.monitor.readings import Delivery

_SHOWN = 160


def listen_in(plant: Plant, seconds: float, json: bool) -> None:
    # Only what Sparkplug births have declared is borrowed: they are not sent again for a listener.
    births = {key: value for key, value in stored_records(plant).items() if key.endswith("/births")}
    run = DryRun(plant, births, round(time.time(), 3))
    router = run.router
    heard: Counter[str] = Counter()
    with (
        temporary_connection(credentials_for(plant), router.filters) as connection,
        suppress(KeyboardInterrupt),
    ):
        print(f"Listening to {', '.join(router.filters)} for {seconds:g} s", file=sys.stderr)
        for message in messages(connection, seconds):
            if not router.is_own(message.topic):
                report = _try_out(message, run)
                heard.update({outcome["chart"] for outcome in report["charts"]})
                (print_json if json else _show)(report)
                sys.stdout.flush()
    for name, chart in run.engine.charts.items():
        totals = {"chart": name, "messages": heard[name], "points": chart.seq}
        if json:
            print_json(totals | {"counts": chart.counts})
        elif heard[name]:
            counts = "".join(f", {n} {what}" for what, n in chart.counts.items())
            say(f"{name}: {heard[name]} messages, {chart.seq} points{counts}")
        else:
            say(f"{name}: nothing arrived. Check its topic, and that this login may read it.")


def _try_out(message: Received, run: DryRun) -> Payload:
    deliveries = run.router.deliveries(message.topic, message.payload)
    return {
        "topic": message.topic,
        "excerpt": message.payload[:_SHOWN].decode(errors="replace"),
        "retained": message.retained,
        "routed": deliveries is not None,
        "charts": [_outcome(d, run, message.retained) for d in deliveries or ()],
    }


def _outcome(delivery: Delivery, run: DryRun, retained: bool) -> Payload:
    chart = run.engine.charts[delivery.chart]
    before = Counter(chart.counts)
    events = [] if retained else run.step([delivery], round(time.time(), 3)).events
    gained = Counter(chart.counts) - before
    return {
        "chart": delivery.chart,
        "readings": [
            {**r.measurement, "time": _time(r.time), "id": r.id, "product": r.product}
            for r in delivery.readings
            if r.problem is None
        ],
        "events": [{"kind": e.kind, "payload": e.payload} for e in events],
        "duplicates": gained["duplicate"],
        "passed_over": gained["passed_over"],
    }


def _time(moment: float | None) -> str | None:
    return optional_time(moment) if moment is None or 0 <= moment < 2e11 else "implausible"


def _show(report: Payload) -> None:
    binary = report["topic"].startswith("spBv1.0/")
    say(f"{report['topic']}  {'' if binary else report['excerpt']}")
    if not report["routed"]:
        say("    no chart listens to this topic")
    if report["retained"]:
        say("    retained, so not charted")
    for outcome in report["charts"]:
        lines = [
            "reads " + orjson.dumps({k: v for k, v in r.items() if v is not None}).decode()[:_SHOWN]
            for r in outcome["readings"]
        ]
        lines += [describe(event["kind"], event["payload"]) for event in outcome["events"]]
        if outcome["duplicates"]:
            lines.append("dropped as a duplicate: same id, or same time and content")
        if outcome["passed_over"]:
            why = "not due" if outcome["readings"] else "the source's value is not in this message"
            lines.append(f"passed over: {why}")
        for line in lines:
            say(f"    {outcome['chart']}: {line}")
