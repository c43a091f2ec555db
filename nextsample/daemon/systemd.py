"""Readiness and watchdog messages for systemd. Without systemd they go nowhere."""

import os
import socket
from contextlib import suppress


def notify(message: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.setblocking(False)
        channel.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


def report(status: str) -> None:
    notify("WATCHDOG=1\nSTATUS=" + status.replace("\n", " "))
