"""A kill leaves the system's cache intact, so only the system calls show that a commit is safe."""

import re
import signal
import subprocess

from tests.support.designs import CENTRAL, COUNT
from tests.support.needs import missing, program


def test_no_sample_is_acknowledged_before_its_commit_is_synced(floor):
    spy, trace = floor.client("spc/c/point"), floor.folder / "trace"
    daemon = floor.daemon({"c": {"design": COUNT}}).start()
    calls = ["-xx", "-e", "trace=recvfrom,pwrite64,fsync,fdatasync,sendto", "-o", trace]
    command = [program("strace"), *calls, "-p", str(daemon.process.pid)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as strace:
        if "attached" not in strace.stderr.readline():
            missing("strace may not attach to a process here")
        for seq in range(1, 6):
            spy.send("spc/c/sample", CENTRAL)
            spy.wait("spc/c/point", seq=seq)
        strace.send_signal(signal.SIGINT)
    letters = {"written": r"pwrite64", "synced": r"f(data)?sync", "acked": r'sendto.*"\\x40\\x02'}
    steps = [
        step
        for line in trace.read_text().splitlines()
        for step, pattern in letters.items()
        if re.match(pattern, line)
    ]
    assert [steps[i - 1] for i, step in enumerate(steps) if step == "acked"] == ["synced"] * 5
