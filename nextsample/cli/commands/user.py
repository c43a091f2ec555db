"""nextsample user"""

import getpass
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from nextsample.adapters.store.opening import open_users
from nextsample.charts.wording import counted
from nextsample.cli.arguments import Json, PlantFile, duration_of
from nextsample.cli.output import print_json, say
from nextsample.config.plant import store_of
from nextsample.errors import UserError
from nextsample.monitor.events import Payload
from nextsample.protocols.users import User, Users
from nextsample.web.access import accounts

user = typer.Typer(
    no_args_is_help=True,
    help="Manage who can log in, whether or not the daemon runs. Changes hold at once.",
)


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    ENGINEER = "engineer"


_ASKED = {"password": "Password", "pin": "PIN", "badge": "Badge (scan it)"}
_ROLES = "A viewer reads, an operator measures, reacts and corrects, and an engineer also shelves."
_Name = Annotated[str, typer.Argument(metavar="NAME", help="As the journal will have it.")]
_Password = Annotated[bool, typer.Option("--password", help="Ask for a password.")]
_Pin = Annotated[bool, typer.Option("--pin", help="Ask for a PIN, to take over a tablet.")]
_Badge = Annotated[bool, typer.Option("--badge", help="Ask for a badge, for the same.")]
_Token = Annotated[bool, typer.Option("--token", help="Print a new token, for a program.")]
_Expires = Annotated[str | None, typer.Option(help="The token's life, such as 90d. Default: none.")]


@user.command()
def add(
    plant: PlantFile,
    name: _Name,
    role: Annotated[Role, typer.Option(help=_ROLES, case_sensitive=False)] = Role.OPERATOR,
    password: _Password = False,
    pin: _Pin = False,
    badge: _Badge = False,
    token: _Token = False,
    expires: _Expires = None,
    json: Json = False,
) -> None:
    """Add a user, by default with a password. Without a terminal, give each secret on a line."""
    lasts = _lasts(token, expires)
    with _users(plant) as users:
        new = accounts.new_user(users, name, role.value)
        secrets = _ask(password or not (pin or badge or token), pin, badge, may_be_empty=False)
        _finish(users, accounts.store_user(users, new, secrets), token, lasts, json)


@user.command("set")
def change(
    plant: PlantFile,
    name: _Name,
    role: Annotated[Role | None, typer.Option(help=_ROLES, case_sensitive=False)] = None,
    password: _Password = False,
    pin: _Pin = False,
    badge: _Badge = False,
    token: _Token = False,
    expires: _Expires = None,
    json: Json = False,
) -> None:
    """Change a user. A new secret ends the old one's logins; an empty one removes it."""
    if not (role or password or pin or badge or token):
        raise UserError("say what to change: --role, --password, --pin, --badge or --token")
    lasts = _lasts(token, expires)
    with _users(plant) as users:
        known = accounts.existing_user(users, name)
        known = known._replace(role=role.value) if role else known
        secrets = _ask(password, pin, badge, may_be_empty=True)
        _finish(users, accounts.store_user(users, known, secrets), token, lasts, json)


@user.command()
def revoke(plant: PlantFile, name: _Name, json: Json = False) -> None:
    """End all of a user's logins and tokens."""
    with _users(plant) as users:
        known = accounts.existing_user(users, name)
        ended = accounts.revoke(users, known)
    if json:
        print_json({"name": known.name, "revoked": ended})
    else:
        say(f"{known.name}: {ended} of their logins and tokens ended.")


@user.command()
def remove(plant: PlantFile, name: _Name, json: Json = False) -> None:
    """Remove a user, with their logins and tokens. The journal keeps their name."""
    with _users(plant) as users:
        users.remove_user(known := accounts.existing_user(users, name).name)
    if json:
        print_json({"name": known, "removed": True})
    else:
        say(f"{known} is removed.")


@user.command("list")
def show(plant: PlantFile, json: Json = False) -> None:
    """Show every user."""
    with _users(plant) as users:
        rows = [_row(users, each) for each in users.users()]
    for row in rows:
        if json:
            print_json(row)
        else:
            say(_line(row))
    if not rows:
        print("There are no users, so the page only reads.", file=sys.stderr)


@contextmanager
def _users(plant: Path) -> Iterator[Users]:
    with closing(open_users(store_of(plant))) as users:
        yield users


def _lasts(token: bool, expires: str | None) -> float | None:
    if expires and not token:
        raise UserError("--expires is for a token: add --token, or set http.login_lasts")
    return duration_of("--expires", expires) if expires else None


def _ask(*wanted: bool, may_be_empty: bool) -> dict[str, str]:
    """A secret on the command line would show in the list of processes."""
    secrets = {}
    for kind in (kind for kind, is_wanted in zip(_ASKED, wanted, strict=True) if is_wanted):
        if sys.stdin and sys.stdin.isatty():
            secret = getpass.getpass(f"{_ASKED[kind]}: ")
            if kind != "badge" and secret != getpass.getpass("Again: "):
                raise UserError("the two differ, and nothing was changed")
        else:
            line = sys.stdin.buffer.readline() if sys.stdin else b""
            if not line:
                raise UserError(
                    f"there is no terminal to ask for the {kind}: pipe it in, on a line"
                )
            try:
                secret = line.decode("utf-8-sig").rstrip("\r\n")
            except UnicodeError:
                raise UserError(f"the {kind} is not UTF-8: send it as that") from None
        if not (secret or may_be_empty):
            raise UserError(f"the {kind} is empty, and nothing was changed")
        secrets[kind] = secret
    return secrets


def _finish(users: Users, known: User, token: bool, lasts: float | None, json: bool) -> None:
    issued = {"token": accounts.issue_token(users, known, lasts)} if token else {}
    row = _row(users, known)
    if json:
        print_json(row | issued)
        return
    say(_line(row))
    if issued:
        say(f"The token is shown only now: {issued['token']}")


def _row(users: Users, known: User) -> Payload:
    own = [x for x in users.logins() if x.user == known.name and (x.expires or 1e18) > time.time()]
    tokens = sum(login.is_token for login in own)
    has = {f"has_{kind}": getattr(known, kind) is not None for kind in _ASKED}
    return {
        "name": known.name,
        "role": known.role,
        **has,
        "tokens": tokens,
        "logins": len(own) - tokens,
    }


def _line(row: Payload) -> str:
    has = ["PIN" if kind == "pin" else kind for kind in _ASKED if row[f"has_{kind}"]]
    has += [counted(row[f"{noun}s"], noun) for noun in ("token", "login") if row[f"{noun}s"]]
    return f"{row['name']}: {row['role']}, with {', '.join(has) or 'no way to log in'}"
