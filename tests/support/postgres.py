"""A real PostgreSQL on a free loopback port, with a login that has no special rights."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path

import psutil
import psycopg

from tests.support.needs import program
from tests.support.waiting import free_port, until

PASSWORD = "p@ss w'rd"
_USER = "nobody" if os.name == "posix" and os.geteuid() == 0 else None
"""The server refuses to run as root."""


def _program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    return debian[-1] if debian else program(name)


class Postgres:
    def __init__(self, replica_of=None):
        self.port, self.process, self._names = free_port(), None, count(1)
        self._folder = Path(tempfile.mkdtemp(prefix="nextsample-postgres-"))
        self._data, self.log = self._folder / "data", self._folder / "log"
        if _USER:
            shutil.chown(self._folder, _USER)
        if replica_of:
            where = "-h", "127.0.0.1", "-p", replica_of.port, "-U", "admin"
            self._run("pg_basebackup", *where, "-D", self._data, "-R", "-c", "fast", "--no-sync")
            self.start()
            return
        self._run(
            "initdb", "-D", self._data, "-U", "admin", "-E", "UTF8", "--no-locale", "--no-sync"
        )
        (self._data / "pg_hba.conf").write_text(
            "host all,replication admin 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 "
            "scram-sha-256\n"
        )
        self.start().sql(f"CREATE ROLE spc LOGIN PASSWORD $${PASSWORD}$$")

    def _run(self, name, *arguments):
        command = [_program(name), *map(str, arguments)]
        result = subprocess.run(command, user=_USER, cwd=self._folder, capture_output=True)
        assert result.returncode == 0, result.stderr

    def start(self):
        where = "-p", str(self.port), "-h", "127.0.0.1", "-k", ""
        with self.log.open("ab") as log:
            command = [_program("postgres"), "-D", self._data, *where]
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self.process = subprocess.Popen(command, user=_USER, cwd=self._folder, **streams)

        def answers():
            assert self.process.poll() is None, self.log.read_text()
            with suppress(psycopg.OperationalError):
                return self.sql("SELECT 1")

        until(answers, "PostgreSQL")
        return self

    def sql(self, statement, *values, database="postgres", user="admin"):
        login = {"dbname": database, "user": user, "password": PASSWORD, "autocommit": True}
        with psycopg.connect(host="127.0.0.1", port=self.port, **login) as db:
            cursor = db.execute(statement, values or None)
            return cursor.fetchall() if cursor.description else []

    def set(self, **settings):
        for name, value in settings.items():
            self.sql(f"ALTER SYSTEM SET {name} = '{value}'")
        self.sql("SELECT pg_reload_conf()")

    def database(self):
        self.sql(f"CREATE DATABASE {(name := f'plant{next(self._names)}')} OWNER spc")
        return name

    def keys(self, name, folder, ports=(), takeover="10s"):
        """The plant file's `store`."""
        (file := folder / "database.password").write_text(PASSWORD + "\n")
        hosts = ",".join(f"127.0.0.1:{port}" for port in ports or [self.port])
        url = f"postgresql://spc@{hosts}/{name}"
        return {"url": url, "password_file": str(file), "takeover": takeover}

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGINT)
            self.process.wait()

    def kill(self):
        """All at once, as its machine's death would."""
        processes = [server := psutil.Process(self.process.pid), *server.children()]
        for send in (psutil.Process.suspend, psutil.Process.kill):
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    send(process)
        self.process.wait()

    def close(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait()
        shutil.rmtree(self._folder)
