"""nextsample check --listen: the daemon's decoding and charting, on state that is thrown away."""

import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

import orjson

from nextsample.adapters.mqtt.cli_client import messages, temporary_connection
from nextsample.adapters.mqtt.connection import Connection
from nextsample.charts.wording import counted
from nextsample.cli.broker import credentials_for, stored_records
from nextsample.cli.output import describe, print_json, say
from nextsample.config.plant import Plant
from nextsample.daemon.dry_run import DryRun
from nextsample.daemon.proposal.proposals import Proposal, proposals
from nextsample.daemon.proposal.recording import Heard, Recording
from nextsample.daemon.proposal.trial import Step, record, step
from nextsample.monitor.events import Payload, optional_time

_SHOWN = 160
_EXPIRE_EVERY = 0.25
_UNUSED = {
    "duplicate/id": "dropped as a duplicate: its id and readings have come before",
    "duplicate/time": "dropped as a duplicate: its time and readings have come before",
    "passed_over/no_value": "passed over: the source's value is not in this message",
    "passed_over/other_values": "passed over: this message holds only other values",
    "passed_over/not_triggered": "passed over: the trigger has not changed",
    "passed_over/not_due": "passed over: not due",
    "passed_over/not_asked": "passed over: the next sample does not need this variable",
    "passed_over/retained": "passed over: retained, and nothing shows it to be new",
    "passed_over/first_total": "passed over: the first running total, from which the rest count",
    "passed_over/old_total": "passed over: older than the running total before it",
    "collected": "collected for a sample that is not yet full",
}


def listen_in(plant: Plant, seconds: float, topics: Sequence[str], json: bool) -> None:
    # Births and the payloads of latest() are borrowed: they are not sent again for a listener.
    stored = stored_records(plant)
    borrowed = {k: v for k, v in stored.items() if k.endswith("/births") or _is_latest(k)}
    run, recording = DryRun(plant, borrowed, _now()), Recording()
    filters = sorted({*run.router.filters, *topics})
    heard: Counter[str] = Counter()
    with (
        temporary_connection(credentials_for(plant), filters) as connection,
        suppress(KeyboardInterrupt),
    ):
        print(f"Listening to {', '.join(filters)} for {seconds:g} s", file=sys.stderr)
        for report in _reports(connection, seconds, run, recording):
            heard.update({outcome["chart"] for outcome in report["charts"]})
            (print_json if json else _show)(report)
            sys.stdout.flush()
    latest = {k: v for k, v in (borrowed | dict(run.router.records())).items() if _is_latest(k)}
    found = [_proposal(proposal) for proposal in proposals(plant, latest, recording)]
    _show_totals(run, heard, found if json else None)
    for proposal in found:
        if not json:
            _show_proposal(proposal)
        elif topics and not proposal["chart"]:  # without --topic, the totals are the last lines
            print_json({"proposal": proposal})
    if recording.is_full:
        print("Too much was heard to propose a source for all: narrow --topic.", file=sys.stderr)


def _is_latest(key: str) -> bool:
    return key.startswith("$latest/")


def _now() -> float:
    return round(time.time(), 3)


def _reports(
    connection: Connection, seconds: float, run: DryRun, recording: Recording
) -> Iterator[Payload]:
    router, deadline = run.router, time.monotonic() + seconds
    while (left := deadline - time.monotonic()) > 0:
        for topic, payload, _, _, retained, *_ in messages(connection, min(left, _EXPIRE_EVERY)):
            if router.is_own(topic):
                continue
            steps = record(run, recording, Heard(topic, payload, _now()), retained)
            report = _report(topic, payload, steps or [])
            yield report | {"retained": retained, "routed": steps is not None}
        for late in router.expired(_now()):
            yield _report(late.topic, late.payload, [step(run, late, _now())])


def _report(topic: str, payload: bytes, steps: list[Step]) -> Payload:
    return {
        "topic": topic,
        "excerpt": payload[:_SHOWN].decode(errors="replace"),
        "retained": False,
        "routed": True,
        "charts": [_outcome(each) for each in steps],
    }


def _outcome(taken: Step) -> Payload:
    def total(kind: str) -> int:
        return sum(n for outcome, n in taken.outcomes.items() if outcome.startswith(kind))

    return {
        "chart": taken.chart,
        "readings": [
            {**r.measurement, "time": _time(r.time), "id": r.id, "product": r.product}
            for r in taken.delivery.readings
            if r.problem is None
        ],
        "events": [{"kind": e.kind, "payload": e.payload} for e in taken.events],
        "duplicates": total("duplicate"),
        "passed_over": total("passed_over"),
        "outcomes": taken.outcomes,
    }


def _time(moment: float | None) -> str | None:
    return optional_time(moment) if moment is None or 0 <= moment < 2e11 else "implausible"


def _short(value: object) -> str:
    return orjson.dumps(value).decode()[:_SHOWN]


def _show(report: Payload) -> None:
    binary = report["topic"].startswith("spBv1.0/")
    retained = " (retained)" if report["retained"] else ""
    say(f"{report['topic']}{retained}  {'' if binary else report['excerpt']}")
    if not report["routed"]:
        say("    no chart listens to this topic")
    elif not (report["charts"] or binary):
        say("    kept for latest()")
    for outcome in report["charts"]:
        lines = [
            "reads " + _short({k: v for k, v in r.items() if v is not None})
            for r in outcome["readings"]
        ]
        lines += [describe(event["kind"], event["payload"]) for event in outcome["events"]]
        lines += [_UNUSED[name] for name in outcome["outcomes"] if name in _UNUSED]
        for line in lines:
            say(f"    {outcome['chart']}: {line}")


def _show_totals(run: DryRun, heard: Counter[str], found: list[Payload] | None) -> None:
    """As JSON if the proposals that were `found` are given."""
    for name, chart in run.engine.charts.items():
        totals = {"chart": name, "messages": heard[name], "points": chart.seq}
        if found is not None:
            totals["proposals"] = [proposal for proposal in found if proposal["chart"] == name]
            print_json(totals | {"counts": chart.counts, "outcomes": chart.account.outcomes})
        elif heard[name]:
            account = _account(chart.account.outcomes)
            say(
                f"{name}: {counted(heard[name], 'message')}, {counted(chart.seq, 'point')}{account}"
            )
        elif not chart.has_machines:
            say(f"{name}: nothing arrived. Check its topic, and that this login may read it.")


def _account(outcomes: dict[str, int]) -> str:
    parts = ((n, *outcome.partition("/")[::2]) for outcome, n in outcomes.items())
    words = [f"{n} {kind.replace('_', ' ')}{why and f' ({why})'}" for n, kind, why in parts]
    return f". Readings: {', '.join(words)}" if words else ""


def _proposal(proposal: Proposal) -> Payload:
    sources = [
        {
            "source": trial.source,
            "yaml": trial.yaml,
            "values": trial.values,
            "outcomes": trial.outcomes,
            "notes": notes,
        }
        for trial, notes in proposal.sources
    ]
    return proposal._asdict() | {"sources": sources}


def _show_proposal(proposal: Payload) -> None:
    whose = f"for the chart {proposal['chart']}" if proposal["chart"] else "for a new chart"
    say()
    say(f"# {proposal['topic']}, {whose}. Tried on {counted(proposal['messages'], 'message')}.")
    if not proposal["sources"]:
        is_sparkplug = proposal["topic"].startswith("spBv1.0/")
        cure = " Names come in a birth: restart the node while listening." * is_sparkplug
        say(f"# No source was found that reads them.{cure}")
    for i, source in enumerate(proposal["sources"]):
        values = ", ".join(map(_short, source["values"]))
        say(f"# {'Or this, which' if i else 'This'} reads {values}{_account(source['outcomes'])}")
        for line in [f"# Note: {note}" for note in source["notes"]] + source["yaml"].splitlines():
            say(line)
    if proposal["untried"]:
        say(
            f"# {proposal['untried']:,} more could be meant. Those named like the chart come first."
        )
