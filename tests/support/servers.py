"""Throwaway PostgreSQL, PgBouncer and Redis servers on free loopback ports."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import uuid
from pathlib import Path

import psycopg
import redis

PASSWORD = "secret-of-the-test-servers"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(find, what, seconds=120):
    """The first true value of `find`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.03)
    return found


class _Server:
    def __enter__(self):
        self.port, self.folder = free_port(), Path(tempfile.mkdtemp(prefix="pricing-test-"))
        if os.geteuid() == 0:
            shutil.chown(self.folder, "nobody")
        self.prepare()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    @property
    def _as_owner(self):
        # PostgreSQL and PgBouncer refuse to run as root.
        owner = {"user": "nobody"} if os.geteuid() == 0 else {}
        return owner | {
            "cwd": self.folder,
            "stdout": subprocess.DEVNULL,
            "stderr": subprocess.DEVNULL,
        }

    def prepare(self):
        pass

    def start(self):
        self.process = self.launch()
        eventually(self.answers, type(self).__name__, 60)

    def stop(self):
        """As a crash would."""
        self.process.send_signal(self.crash_signal)
        self.process.wait()

    def restart(self):
        self.stop()
        self.start()


class PostgreSQL(_Server):
    crash_signal = signal.SIGQUIT

    def __init__(self, durable=False):
        """Tests skip the wait for the disk; benchmarks do not."""
        self.durable = durable

    @staticmethod
    def binaries():
        on_path = shutil.which("initdb")
        found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [on_path]
        return found[-1] and Path(found[-1]).resolve().parent

    def prepare(self):
        options = [
            "-D",
            "data",
            "-U",
            "pricing",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-sync",
            "--no-locale",
        ]
        subprocess.run([self.binaries() / "initdb", *options], check=True, **self._as_owner)

    def launch(self):
        options = ["-D", "data", "-p", str(self.port), "-h", "127.0.0.1", "-k", ""]
        options += [] if self.durable else ["-F"]
        return subprocess.Popen([self.binaries() / "postgres", *options], **self._as_owner)

    def url(self, name):
        return f"postgresql://pricing:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def answers(self):
        try:
            psycopg.connect(self.url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True

    def new_database(self):
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)


class PgBouncer(_Server):
    """In transaction mode, handing its few server connections round."""

    crash_signal = signal.SIGKILL
    url, answers = PostgreSQL.url, PostgreSQL.answers

    def __init__(self, postgresql):
        self.postgresql = postgresql

    @staticmethod
    def binary():
        return shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")

    def launch(self):
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.postgresql.port} user=pricing\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\n"
            "unix_socket_dir =\nauth_type = any\npool_mode = transaction\n"
            "default_pool_size = 4\nserver_round_robin = 1\n"
        )
        return subprocess.Popen([self.binary(), "pgbouncer.ini"], **self._as_owner)


class Redis(_Server):
    crash_signal, options = signal.SIGKILL, ()

    @staticmethod
    def binary():
        return shutil.which("redis-server")

    @property
    def url(self):
        return f"redis://:{PASSWORD}@127.0.0.1:{self.port}/0"

    def launch(self):
        options = [
            "--port",
            str(self.port),
            "--bind",
            "127.0.0.1",
            "--save",
            "",
            "--requirepass",
            PASSWORD,
        ]
        return subprocess.Popen(
            [self.binary(), *options, *self.options], cwd=self.folder, stdout=subprocess.DEVNULL
        )

    def answers(self):
        try:
            with redis.Redis.from_url(self.url) as client:
                return client.ping()
        except redis.RedisError:
            return False
