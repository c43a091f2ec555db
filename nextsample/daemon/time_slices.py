"""Doing a long job on the event loop without keeping samples waiting."""

import asyncio
import time

_SLICE = 0.0003


class TimeSlices:
    """Call `await pace.breathe()` often. It yields to the loop once a slice of time is used.

    Under a backlog the daemon's own turns are long, and the slice grows with them so that the job
    still ends.
    """

    def __init__(self) -> None:
        self._until = time.perf_counter() + _SLICE

    async def pause(self) -> None:
        paused = time.perf_counter()
        if paused >= self._until:
            # A waiting message takes two passes of the loop: one to notice it, one to chart it.
            await asyncio.sleep(0)
            await asyncio.sleep(0)
            resumed = time.perf_counter()
            self._until = resumed + max(_SLICE, (resumed - paused) / 4)
