"""The time, as the daemon reads it."""

import time

_SMALLEST_STEP = 2.0


def _steady() -> float:
    """Unlike the monotonic clock, the boot clock runs on while the machine is suspended."""
    boot = getattr(time, "CLOCK_BOOTTIME", None)
    return time.monotonic() if boot is None else time.clock_gettime(boot)


class Clock:
    speed = 1.0

    def __init__(self) -> None:
        self._offset = time.time() - _steady()

    def now(self) -> float:
        return round(time.time(), 3)

    def step(self) -> float:
        """By how much the wall clock has been set since the last call; 0 for mere drift."""
        before = _steady()
        offset = time.time() - before
        if _steady() - before > 0.1:  # the process was held up between the two readings
            return 0.0
        step, self._offset = offset - self._offset, offset
        return round(step, 3) if abs(step) >= _SMALLEST_STEP else 0.0


class FastClock(Clock):
    def __init__(self, start: float, speed: float) -> None:
        self.speed = speed
        self._start = start
        self._began = time.monotonic()

    def now(self) -> float:
        return round(self._start + (time.monotonic() - self._began) * self.speed, 3)

    def step(self) -> float:
        return 0.0
