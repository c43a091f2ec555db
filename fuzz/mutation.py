"""Changing bytes at random mostly breaks the syntax. This changes one value, and keeps it."""

import re

_VALUE = re.compile(rb'"(?:\\.|[^"\\])*"(?!:)|(?<![\w"])-?\d[\d.e+-]*|true|false|null')
AWKWARD = [
    *b"null true false [] {} [null] [[1]] [1,2] 0 -0.0 -1 0.5 1 2 1e-9 1e-200 5e-324".split(),
    *b"0.9999999999999999 1000000 1e15 1e100 -1e100 1e308 -1e308 1e999 NaN".split(),
    *b"9007199254740992 18446744073709551615 -9223372036854775808 99999999999999999999".split(),
    *rb'"" "\u0000" "\ud800" "1e999" "nan" "1,5" "/+#" {"value":1} {"":{"":1}}'.split(),
    *b'"0001-01-01" "9999-12-31T23:59:59-12:00" "2026-10-25T02:30" "1ms" "36500d"'.split(),
    '"²٣"'.encode(),
]


def with_another_value(data, values, rng):
    """None if the data holds no value."""
    found = list(_VALUE.finditer(data))
    if not found:
        return None
    old, other = rng.choice(found), rng.choice(found)[0]
    new = rng.choice(values) if rng.random() < 0.8 else other
    return data[: old.start()] + new + data[old.end() :]
