"""The commands, in a Python from which what Windows lacks has been taken."""

import signal
import subprocess
import sys

from nextsample.cli.main import _COMMANDS
from tests.support.designs import COUNT, SIGNAL

WITHOUT_POSIX = """
import asyncio, os, select, selectors, signal, sys, time
for name in "fcntl grp pwd pty resource syslog termios tty".split():
    sys.modules[name] = None
for module, names in {
    signal: "SIGHUP SIGKILL SIGPIPE SIGUSR1 SIGALRM",
    os: "O_DIRECTORY fork getuid geteuid fdatasync statvfs",
    time: "CLOCK_BOOTTIME clock_gettime",
    select: "epoll poll",
}.items():
    for name in names.split():
        delattr(module, name)
selectors.DefaultSelector = selectors.SelectSelector
# As on Windows: the selector loop has no signal handlers, and the default one watches no sockets.
asyncio.SelectorEventLoop = asyncio.selector_events.BaseSelectorEventLoop
asyncio.events.new_event_loop = asyncio.BaseEventLoop
from nextsample.cli.main import main
main()
"""
COMMAND = [sys.executable, "-c", WITHOUT_POSIX]


def run(*arguments, **options):
    result = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_help_the_design_tool_and_the_demo():
    assert set(_COMMANDS) <= set(run("--help").split())
    readings = "x\n" + "".join(f"{10 + (i * 7 % 5) / 10}\n" for i in range(30))
    assert "False alarm" in run("design", "individuals", "--from", "-", input=readings)
    assert "runs quietly" in run("demo", "--duration", "8s")


def test_the_daemon_and_the_commands_beside_it(floor):
    spy = floor.client("spc/#")
    daemon = floor.daemon({"c": {"design": COUNT}}).start(command=COMMAND)
    spy.send("spc/c/sample", SIGNAL)
    spy.wait("spc/c/alarm")
    assert "acknowledged" in run("acknowledge", daemon.path, env={})
    assert "The daemon is running" in run("status", daemon.path)
    second = subprocess.run([*COMMAND, "run", daemon.path], capture_output=True, text=True)
    assert "already running" in second.stderr

    daemon.plant["charts"]["d"] = {"design": COUNT}
    daemon.write()
    assert "2 charts" in run("reload", daemon.path)
    run("backup", daemon.path, floor.folder / "copy.db")

    daemon.kill()
    daemon.start(command=COMMAND)
    daemon.process.send_signal(signal.SIGINT)
    assert daemon.process.wait(30) == 0
    assert "NOT RUNNING" in run("status", daemon.path)
    assert "SIGNAL" in run("history", daemon.path)
