"""One daemon for each store folder."""

import errno
import time
from pathlib import Path

import filelock

from nextsample.errors import UserError


def lock(folder: Path) -> filelock.BaseFileLock:
    """Held until it is released or the process ends, however it ends."""
    held = filelock.FileLock(folder / "lock")
    try:
        held.acquire(timeout=0.5)  # `is_in_use` holds it for an instant
    except filelock.Timeout:
        raise UserError(
            f"the store {folder} is in use: another daemon is already running on it. Stop that "
            "one, or set another store in the plant file"
        ) from None
    return held


def is_in_use(folder: Path) -> bool:
    """Needs no right to write."""
    try:
        with (folder / "lock").open("rb") as file:
            for _ in range(5):  # another caller may be looking too
                if filelock.lock_descriptor(file.fileno(), blocking=False):
                    return False
                time.sleep(0.01)
    except OSError as error:
        return error.errno == errno.ENOSYS  # without system locks, the file itself is the lock
    return True
