import socket
import time


def until(condition, what="the condition", seconds=30):
    """The first truthy result. The limit only ends a hang; nothing is timed."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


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
