"""Adding and changing users, for the command line and the demo."""

import time
import unicodedata

from nextsample.errors import UserError, quoted
from nextsample.parsing.mistakes import suggest
from nextsample.protocols.users import Login, User, Users
from nextsample.web.access import hashes


def plain_name(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def new_user(users: Users, name: str, role: str) -> User:
    """Not stored yet."""
    name = plain_name(name)
    if not (0 < len(name) <= 100 and name.isprintable()):
        raise UserError(f"{quoted(name)} is no name: use 1 to 100 printable characters")
    if other := users.user(name):
        raise UserError(f"there is a user {other.name} already: change them with `user set`")
    return User(name, role)


def existing_user(users: Users, name: str) -> User:
    if user := users.user(plain_name(name)):
        return user
    names = [user.name for user in users.users()]
    hint = suggest(name, names) if names else "add one with `user add`"
    raise UserError(f"there is no user {quoted(name)}: {hint}")


def store_user(users: Users, user: User, secrets: dict[str, str]) -> User:
    """`secrets` holds any of `password`, `pin` and `badge`. An empty one is taken away."""
    changed: dict[str, str | None] = dict.fromkeys(secrets)
    for kind, secret in secrets.items():
        if secret:
            hashes.check_form(kind, secret)
            is_badge = kind == "badge"
            changed[kind] = (
                hashes.hashed_badge(secret, users.badge_salt())
                if is_badge
                else hashes.hashed(secret)
            )
    user = User(**(user._asdict() | changed))
    for other in users.users():
        if user.badge and other.badge == user.badge and other.name != user.name:
            raise UserError(f"this badge belongs to {other.name}")
    users.put_user(user)
    for login in users.logins():  # whoever has used an old secret is out
        by_password = "password" in secrets and login.user == user.name and not login.is_token
        if by_password or (secrets.keys() - {"password"} and login.operator == user.name):
            users.remove_logins([login.digest])
    return user


def issue_token(users: Users, user: User, lasts: float | None) -> str:
    token = hashes.new_token()
    users.add_login(Login(hashes.digest(token), user.name, True, lasts and time.time() + lasts))
    return token


def revoke(users: Users, user: User) -> int:
    """Ends their logins and tokens, and returns how many there were."""
    ended = [login.digest for login in users.logins() if user.name in (login.user, login.operator)]
    users.remove_logins(ended)
    return len(ended)
