"""Passwords, PINs, badges and tokens, as the store keeps them. Argon2 blocks for a moment."""

import re
import secrets
import unicodedata
from functools import cache
from hashlib import sha256

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from nextsample.errors import UserError

# RFC 9106's choice for little memory. A badge is found by its hash, so these must not change.
_HASHER = PasswordHasher(time_cost=3, memory_cost=65536, parallelism=4, hash_len=32)
_RULES = {
    "password": (r".{8,200}", "a password has 8 to 200 characters"),
    "pin": (r"[0-9]{4,12}", "a PIN has 4 to 12 digits"),
    "badge": (r".{4,200}", "a badge's code has 4 to 200 characters"),
}


def _bytes(secret: str) -> bytes:
    """Tablets and terminals compose accents in different ways."""
    return unicodedata.normalize("NFKC", secret).encode(errors="replace")


def check_form(kind: str, secret: str) -> None:
    pattern, rule = _RULES[kind]
    if not re.fullmatch(pattern, secret):
        raise UserError(rule)


def hashed(secret: str) -> str:
    return _HASHER.hash(_bytes(secret))


def hashed_badge(code: str, salt: bytes) -> str:
    """A reader types like a keyboard, and so obeys Caps Lock."""
    return _HASHER.hash(_bytes(code.strip().casefold()), salt=salt)


def matches(stored: str | None, secret: str) -> bool:
    """Takes as long without a stored hash, so that the time does not tell who exists."""
    try:
        return _HASHER.verify(stored or _of_nobody(), _bytes(secret)) and stored is not None
    except (VerificationError, InvalidHashError):
        return False


@cache
def _of_nobody() -> str:
    return hashed(new_token())


def new_token() -> str:
    return f"ns_{secrets.token_urlsafe(32)}"


def digest(token: str) -> str:
    """A token is too long to guess, so a fast hash will do."""
    return sha256(token.encode(errors="replace")).hexdigest()
