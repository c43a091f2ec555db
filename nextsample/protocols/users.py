"""Where named people and their logins are kept. No secret is there, only hashes."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

ROLES = ("viewer", "operator", "engineer")
"""Each may do all that the one before may."""


class User(NamedTuple):
    name: str
    role: str
    password: str | None = None
    pin: str | None = None
    badge: str | None = None


class Login(NamedTuple):
    digest: str
    """Of the token or the cookie."""
    user: str
    is_token: bool
    expires: float | None
    operator: str | None = None
    """Who has taken over the tablet by badge or PIN."""


class Users(Protocol):
    """For one thread at a time, whether or not a daemon runs. Calls may raise `Unavailable`."""

    def users(self) -> Sequence[User]: ...

    def user(self, name: str) -> User | None:
        """Whatever the letter case."""

    def put_user(self, user: User) -> None: ...

    def remove_user(self, name: str) -> None:
        """With their logins, and those of the tablets that they have taken over."""

    def badge_salt(self) -> bytes:
        """The same for all, since a badge must be found by its hash alone."""

    def login(self, digest: str) -> Login | None: ...

    def logins(self) -> Sequence[Login]: ...

    def add_login(self, login: Login) -> None: ...

    def set_operator(self, digest: str, operator: str | None) -> None: ...

    def remove_logins(self, digests: Sequence[str]) -> None: ...
