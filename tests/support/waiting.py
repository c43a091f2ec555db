import os
import socket
import time
from contextlib import suppress
from itertools import count

_FIRST = 10_000 + int(os.environ.get("PYTEST_XDIST_WORKER", "gw4")[2:]) % 5 * 4000
_PORTS = (_FIRST + i % 4000 for i in count(os.getpid() * 137))


def until(condition, what="the condition", seconds=30):
    """The first truthy result. The limit only ends a hang; nothing is timed."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def free_port():
    """From this worker's own range, since it stays unused until its server has started."""
    while True:
        port = next(_PORTS)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


def is_listening(port):
    try:
        socket.create_connection(("127.0.0.1", port), timeout=1).close()
    except OSError:
        return False
    return True


def end(process):
    """Stop a server and wait for it, unless it never started or has already gone."""
    if process and process.poll() is None:
        process.terminate()
        process.wait()
