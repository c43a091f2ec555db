"""Putting proposed limits in force, for the commands that propose them."""

from collections.abc import Sequence
from typing import Annotated

import typer

from nextsample.charts.wording import counted
from nextsample.cli.arguments import login_name
from nextsample.cli.output import say
from nextsample.config.plant import Plant
from nextsample.daemon.local.commands import send
from nextsample.errors import UserError
from nextsample.monitor.events import Payload

Apply = Annotated[
    bool, typer.Option("--apply", help="Put it in force, whether or not the daemon runs.")
]
Note = Annotated[str | None, typer.Option(help="The reason, for the journal.")]


def check_approval(apply: bool, note: str | None) -> None:
    if apply and not (note or "").strip():
        raise UserError("--apply needs --note: limits change only with a reason")


def apply_changes(
    plant: Plant, commands: Sequence[tuple[str, Payload]] | None, is_quiet: bool
) -> None:
    """None stands for a proposal that is only shown."""
    sentence = 'Nothing has changed. To put this in force, add --apply --note "the reason".'
    if commands is not None:
        signed = [
            (chart, body | {"by": body.get("by") or login_name()}) for chart, body in commands
        ]
        replies = send(plant, signed)
        refusals = [f"{x['chart']}: {x['detail']}" for x in replies if not x["ok"]]
        sentence = f"{counted(len(replies) - len(refusals), 'change')} in force."
        if refusals:
            raise UserError("\n".join([*refusals, sentence]))
    if not is_quiet:
        say(sentence)
