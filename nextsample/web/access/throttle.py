"""A wait that doubles with each wrong guess beyond the first few."""

import math
import time
from collections.abc import Hashable, Mapping

_FIRST_WAIT, _LONGEST_WAIT = 15.0, 900.0
_MOST_KEPT = 20_000


class Throttle:
    """A guess counts as wrong from its start, so that many at once gain nothing.

    One is forgiven in each longest wait, which is therefore the pace that a guesser can keep up.
    """

    def __init__(self) -> None:
        self._wrong: dict[Hashable, tuple[float, float]] = {}

    def begin(self, free: Mapping[Hashable, int]) -> int:
        """`free` has the guesses that each key gets without a wait. Returns the seconds to wait."""
        now, wait, counts = time.monotonic(), 0.0, {}
        for key, allowed in free.items():
            count, last = self._wrong.get(key, (0, now))
            counts[key] = max(0, count - (now - last) / _LONGEST_WAIT)
            if (beyond := math.ceil(count) - allowed) >= 0:
                wait = max(wait, last + min(_FIRST_WAIT * 2**beyond, _LONGEST_WAIT) - now)
        if wait > 0:
            return math.ceil(wait)
        for key, count in counts.items():
            self._wrong.pop(key, None)
            self._wrong[key] = count + 1, now
        while len(self._wrong) > _MOST_KEPT:
            del self._wrong[next(iter(self._wrong))]
        return 0

    def was_right(self, own: Hashable | None, shared: Hashable) -> None:
        """That ends the count of its `own` key. From a `shared` one it only takes itself back."""
        self._wrong.pop(own, None)
        count, last = self._wrong.get(shared, (0, 0.0))
        self._wrong[shared] = max(0, count - 1), last
