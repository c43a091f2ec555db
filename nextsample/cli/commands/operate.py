"""nextsample acknowledge, clear, void and the rest: the command topic, by hand."""

import inspect
import re
import secrets
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import orjson
import typer

from nextsample.adapters.mqtt.cli_client import messages, temporary_connection
from nextsample.adapters.mqtt.connection import Connection
from nextsample.charts.wording import listed
from nextsample.cli.arguments import (
    By,
    Chart,
    Json,
    PlantFile,
    Wait,
    chart_of,
    duration_of,
    login_name,
)
from nextsample.cli.broker import credentials_for
from nextsample.cli.output import print_json, say
from nextsample.config.plant import Plant, load_chart, load_settings
from nextsample.config.shards import shard_of, status_topic
from nextsample.daemon.local import status as local_status
from nextsample.errors import UserError
from nextsample.parsing.numbers import number_or_text

_Text = str | None
_OWN_FLAGS = {
    **dict.fromkeys(("cause", "action", "confirm"), ("clear",)),
    **dict.fromkeys(("until", "duration"), ("shelve",)),
    "seq": ("void", "correct"),
    "sample": ("correct",),
}
_SAMPLE = typer.Option(
    help="The right readings, with decimal points, as 60.01,59.98, or a sample's JSON."
)
_USERNAME = typer.Option(
    envvar="NEXTSAMPLE_USERNAME",
    help="Your own broker login, in place of the plant file's. Its password comes from "
    "--password-file or NEXTSAMPLE_PASSWORD.",
)


def _send(
    name: str,
    path: PlantFile,
    chart: Chart = None,
    cause: Annotated[_Text, typer.Option(help="One of the plant's causes, if it has any.")] = None,
    action: Annotated[_Text, typer.Option(help="The corrective action.")] = None,
    confirm: Annotated[bool | None, typer.Option(help="Ask for a sample at once.")] = None,
    seq: Annotated[
        int | None, typer.Option(min=1, max=10**12, help="The point, as `history` numbers it.")
    ] = None,
    sample: Annotated[_Text, _SAMPLE] = None,
    until: Annotated[_Text, typer.Option(help="Such as 2026-03-02T14:00, plant time.")] = None,
    duration: Annotated[_Text, typer.Option("--for", help="Such as 2h.")] = None,
    by: By = None,
    note: Annotated[_Text, typer.Option(help="A remark or reason, for the journal.")] = None,
    username: Annotated[_Text, _USERNAME] = None,
    password_file: Annotated[Path | None, typer.Option(help="Holds that login's password.")] = None,
    wait: Wait = "10s",
    json: Json = False,
) -> None:
    if name == "shelve" and (until is None) == (duration is None):
        raise UserError("say how long: give either --until or --for")
    needed = {"--seq": seq, "--note": note} | ({"--sample": sample} if name == "correct" else {})
    if name in _OWN_FLAGS["seq"] and not all(needed.values()):
        raise UserError(f"{name} needs {listed(list(needed))}: the note gives the reason")
    body: dict[str, Any] = {
        "command": name,
        "id": secrets.token_hex(8),
        "by": by or username,
        "note": note,
    }
    body |= {"cause": cause, "action": action, "until": until, "for": duration}
    body |= {"confirm": confirm, "seq": seq, "sample": sample and _sample(sample)}
    (plant, chart, listed_chart), seconds = _find(path, chart), duration_of("--wait", wait)
    settings, topic = plant.mqtt, f"{plant.mqtt.prefix}/{chart}"
    if username:
        variable = None if password_file else "NEXTSAMPLE_PASSWORD"
        login = {"username": username, "password_file": password_file, "password_env": variable}
        settings = settings.model_copy(update=login)
    body["by"] = body["by"] or login_name()
    try:
        payload = orjson.dumps({key: value for key, value in body.items() if value is not None})
    except TypeError:
        raise UserError("an option's text is not UTF-8: check the terminal's encoding") from None

    status = status_topic(settings.prefix, _shard(plant, listed_chart))
    with temporary_connection(
        credentials_for(plant, settings), [status, f"{topic}/reply"]
    ) as connection:
        # The broker would keep the command for an absent daemon, to strike at some later time.
        if not _is_online(connection, min(seconds, 3), status, settings.retain):
            cure = "start it" if isinstance(plant.store, Path) else "see `nextsample status`"
            raise UserError(f"{status} shows no daemon online, so nothing was sent: {cure}")
        connection.publish(f"{topic}/command", payload, 1)
        reply = _first(connection, seconds, f"{topic}/reply", lambda r: r.get("id") == body["id"])
    if not reply:
        raise UserError(
            f"no answer within {wait}: this login may not be allowed to publish to "
            f"{topic}/command, or the daemon is behind. See `nextsample status`"
        )
    if json:
        print_json(reply)
    if not reply["ok"]:
        raise UserError(f"{reply['chart']}: {reply['detail']}")
    if not json:
        say(f"{reply['chart']}: {reply['detail']}")


def _find(path: Path, name: str | None) -> tuple[Plant, str, str]:
    """The chart's name, and that in the file. A daemon may still run one that an edit has lost."""
    try:
        spec = chart_of(plant := load_chart(path, name), name)
    except UserError:
        running = local_status.ask(path)
        if name and running and any(row["chart"] == name for row in running.rows):
            return load_settings(path), name, name
        raise
    return plant, spec.name, spec.template or spec.name


def _shard(plant: Plant, chart: str) -> str | None:
    """Where the chart is now, if the database may be asked; else where it belongs."""
    if isinstance(plant.store, Path):
        return None
    with suppress(UserError):
        from nextsample.daemon.cluster import remote  # the driver, only where used

        return shard_of(chart, remote.look(plant, plant.store)[1])
    return shard_of(chart, plant.placed)


def _sample(text: str) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        if text.lstrip().startswith(("{", "[")):
            raise UserError("--sample is not JSON: check its quotes") from None
    parts = re.split(r"\s*,\s*|\s+", text.strip())
    if padded := next((part for part in parts[1:] if re.match(r"0\d", part)), None):
        raise UserError(f"--sample: {padded} seems to follow a decimal comma: write decimal points")
    return [number_or_text(part) for part in parts]


def _is_online(connection: Connection, seconds: float, status: str, retain: bool) -> bool:
    """A daemon that retains nothing repeats its status, and what is retained there is stale."""
    for message in messages(connection, seconds):
        if message.topic == status and (retain or not message.retained):
            with suppress(orjson.JSONDecodeError, AttributeError):
                if orjson.loads(message.payload).get("online"):
                    return True
    return False


def _first(
    connection: Connection, seconds: float, topic: str, fits: Callable[[dict[str, Any]], bool]
) -> dict[str, Any]:
    for message in messages(connection, seconds):
        try:
            body = orjson.loads(message.payload)
        except orjson.JSONDecodeError:
            continue
        if message.topic == topic and isinstance(body, dict) and fits(body):
            return body
    return {}


def _command(name: str, purpose: str) -> Callable[..., None]:
    """`_send`, with the flags of this command alone."""

    def command(**flags: Any) -> None:
        _send(name, **flags)

    _, *flags = inspect.signature(_send).parameters.values()
    own = [flag for flag in flags if name in _OWN_FLAGS.get(flag.name, [name])]
    command.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    command.__doc__ = purpose
    return command


acknowledge = _command("acknowledge", "Say that someone is dealing with a chart's alarm.")
clear = _command("clear", "End a chart's alarm, and restart the chart.")
shelve = _command("shelve", "Keep charting, but announce no alarms until a time.")
unshelve = _command("unshelve", "Announce a shelved chart's alarms again.")
pause = _command("pause", "Stop asking for samples, and charting them, while the line stands.")
resume = _command("resume", "Start a paused chart again.")
void = _command("void", "Take a wrong sample out, and recompute the chart from there.")
correct = _command("correct", "Replace a sample's readings, and recompute the chart from there.")
forget = _command("forget", "Remove the chart of a machine that `per` has found and that is gone.")
