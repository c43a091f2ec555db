"""All that a store holds, in one form for both kinds: what a copy or a backup carries."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from hashlib import blake2b
from typing import Any

Row = tuple[Any, ...]
Contents = Mapping[str, Iterable[Row]]
"""By table, in the order of `COLUMNS`. Each can be read once."""

COLUMNS = {
    "records": "key, value",
    "designs": "hash, since, design",
    "journal": "id, chart, kind, time, recorded, payload, seq, priority",
    "positions": "output, priority, id",
    "seen": "identity, recorded, note",
    "receipts": "receipts",
    "users": "key, name, role, password, pin, badge",
    "logins": 'digest, "user", is_token, expires, operator',
    "badge_salt": "salt",
}


class Tally:
    """A count and a checksum for each table, whatever the order of its rows."""

    def __init__(self) -> None:
        self.rows, self._sums = Counter[str](), Counter[str]()

    def watch(self, contents: Contents) -> Contents:
        return {table: self._counted(table, rows) for table, rows in contents.items()}

    def _counted(self, table: str, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            self.rows[table] += 1
            self._sums[table] += int.from_bytes(
                blake2b(repr(row).encode(), digest_size=16).digest()
            )
            yield row

    def differences(self, contents: Contents) -> list[str]:
        """The tables in which these are not what was watched."""
        other = Tally()
        for rows in other.watch(contents).values():
            for _ in rows:
                pass
        return [table for table in COLUMNS if self._sums[table] != other._sums[table]]
