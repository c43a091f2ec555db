"""Users and logins, in the SQL that both stores speak."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from nextsample.protocols.users import Login, User


def _key(name: str) -> str:
    return name.casefold()


class SqlUsers(ABC):
    @abstractmethod
    def _run(self, statement: str, *values: Any) -> list[Any]:
        """In a transaction of its own. Each `?` stands for a value."""

    @abstractmethod
    def close(self) -> None: ...

    def users(self) -> list[User]:
        return [User(*row[1:]) for row in self._run("SELECT * FROM users ORDER BY key")]

    def user(self, name: str) -> User | None:
        rows = name.isprintable() and self._run("SELECT * FROM users WHERE key = ?", _key(name))
        return User(*rows[0][1:]) if rows else None

    def put_user(self, user: User) -> None:
        self._run(
            "INSERT INTO users VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (key) DO UPDATE SET role = "
            "excluded.role, password = excluded.password, pin = excluded.pin, badge = "
            "excluded.badge",
            _key(user.name),
            *user,
        )

    def remove_user(self, name: str) -> None:
        self._run("DELETE FROM users WHERE key = ?", _key(name))

    def badge_salt(self) -> bytes:
        return bytes(self._run("SELECT salt FROM badge_salt")[0][0])

    def login(self, digest: str) -> Login | None:
        rows = self._run("SELECT * FROM logins WHERE digest = ?", digest)
        return Login(*rows[0]) if rows else None

    def logins(self) -> list[Login]:
        return [Login(*row) for row in self._run("SELECT * FROM logins")]

    def add_login(self, login: Login) -> None:
        row = *login[:2], int(login.is_token), *login[3:]
        self._run("INSERT INTO logins VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING", *row)

    def set_operator(self, digest: str, operator: str | None) -> None:
        self._run("UPDATE logins SET operator = ? WHERE digest = ?", operator, digest)

    def remove_logins(self, digests: Sequence[str]) -> None:
        for start in range(0, len(digests), 500):
            some = digests[start : start + 500]
            self._run(f"DELETE FROM logins WHERE digest IN ({', '.join('?' * len(some))})", *some)
