"""Who is behind a cookie or a token, and how someone gets one."""

import asyncio
import time
from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

from nextsample.daemon.log import log
from nextsample.protocols.users import ROLES, Login, User, Users
from nextsample.web.access import hashes
from nextsample.web.access.accounts import plain_name
from nextsample.web.access.throttle import Throttle
from nextsample.web.answers import Refusal

T = TypeVar("T")

_FOR_A_PERSON, _FOR_A_PLACE = 5, 20
"""Wrong guesses before the first wait."""
_MOST_CHECKED_AT_ONCE = 16


class Person(NamedTuple):
    name: str
    role: str
    login: Login

    def may(self, role: str) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


class Logins:
    """The store is asked each time, so a change by `nextsample user` holds at once.

    Argon2 has a thread of its own: guesses must not hold up those who are logged in.
    """

    def __init__(self, users: Users, lasts: float) -> None:
        self._users, self.lasts = users, lasts
        self._store_thread, self._hash_thread = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._throttle, self._checking = Throttle(), 0

    async def _stored(self, job: Callable[[Users], T]) -> T:
        return await asyncio.wrap_future(self._store_thread.submit(job, self._users))

    async def users(self) -> list[User]:
        return list(await self._stored(lambda users: users.users()))

    async def person(self, secret: str, is_token: bool) -> Person | None:
        return await self._stored(lambda users: _person(users, hashes.digest(secret), is_token))

    async def log_in(self, name: str, password: str, place: str) -> str:
        """Returns the cookie's value."""
        user = await self._check("password", name, password, place)
        secret, now = hashes.new_token(), time.time()

        def add(users: Users) -> None:
            ended = [x for x in users.logins() if x.expires and x.expires <= now]
            users.remove_logins([login.digest for login in ended])
            users.add_login(Login(hashes.digest(secret), user.name, False, now + self.lasts))

        await self._stored(add)
        log.info("%s has logged in from %s", user.name, place)
        return secret

    async def log_out(self, person: Person) -> None:
        await self._stored(lambda users: users.remove_logins([person.login.digest]))

    async def change_by_pin(self, person: Person, name: str, pin: str, place: str) -> None:
        await self._take_over(person, await self._check("pin", name, pin, place))

    async def change_by_badge(self, person: Person, code: str) -> None:
        key = ("badge", person.login.user)
        salt = await self._stored(lambda users: users.badge_salt())
        badge = await self._guess({key: _FOR_A_PLACE}, lambda: hashes.hashed_badge(code, salt))
        user = next((user for user in await self.users() if user.badge == badge), None)
        if user is None:
            raise Refusal(403, "this badge is not known")
        self._throttle.was_right(None, key)
        await self._take_over(person, user)

    async def _take_over(self, person: Person, user: User) -> None:
        await self._stored(lambda users: users.set_operator(person.login.digest, user.name))
        log.info("%s has taken over the login of %s", user.name, person.login.user)

    async def _check(self, kind: str, name: str, secret: str, place: str) -> User:
        """The log never has a name that is not known: it may be a password in the wrong field."""
        name = plain_name(name)
        own, shared = (kind, name.casefold()), ("place", place)
        user = await self._stored(lambda users: users.user(name))
        stored = getattr(user, kind, None)
        free: Mapping[Hashable, int] = {own: _FOR_A_PERSON, shared: _FOR_A_PLACE}
        if await self._guess(free, lambda: hashes.matches(stored, secret)) and user:
            self._throttle.was_right(own, shared)
            return user
        word = "PIN" if kind == "pin" else kind
        log.warning("a wrong %s for %s from %s", word, user.name if user else "no user", place)
        raise Refusal(401 if kind == "password" else 403, f"the name or the {word} is wrong")

    async def _guess(self, free: Mapping[Hashable, int], check: Callable[[], T]) -> T:
        is_busy = self._checking >= _MOST_CHECKED_AT_ONCE
        if wait := int(is_busy) or self._throttle.begin(free):
            problem = f"too many tries: wait {wait} s"
            raise Refusal(429, problem, {"Retry-After": str(wait)})
        self._checking += 1
        try:
            return await asyncio.wrap_future(self._hash_thread.submit(check))
        finally:
            self._checking -= 1

    def close(self) -> None:
        self._hash_thread.shutdown(wait=False, cancel_futures=True)
        self._store_thread.shutdown(cancel_futures=True)


def _person(users: Users, digest: str, is_token: bool) -> Person | None:
    """A badge or a PIN is a weak secret: it never gives more than an operator's rights."""
    login = users.login(digest)
    if login is None or login.is_token != is_token or (login.expires or 1e18) <= time.time():
        return None
    owner, operator = users.user(login.user), users.user(login.operator or login.user)
    if not (owner and operator):
        return None
    roles = (owner.role, operator.role, "operator" if login.operator else owner.role)
    return Person(operator.name, min(roles, key=ROLES.index), login)
