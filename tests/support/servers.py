"""Database and broker servers for tests.

GTIME_TEST_SERVERS names a Debian 13 root (.ci/debian-root makes one). With it, tests run on the
TimescaleDB and Mosquitto in there; without it, on the embedded PostgreSQL and broker.
"""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import psycopg
import pytest

from gtime.stack import postgres
from gtime.stack.child import free_port

ROOT = os.environ.get("GTIME_TEST_SERVERS")
needs_real_servers = pytest.mark.skipif(not ROOT, reason="GTIME_TEST_SERVERS is not set")


def eventually(check, timeout=60, pause=0.05):
    deadline = time.monotonic() + timeout
    while not (result := check()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(pause)
    return result


class _Rooted:
    """A server that runs inside ROOT, from a folder of its own."""

    def __init__(self, user):
        self._user = user
        self.folder = Path(tempfile.mkdtemp(dir=Path(ROOT, "tmp"), prefix="gtime-"))
        self.inside = f"/tmp/{self.folder.name}"
        subprocess.run(["chroot", ROOT, "chown", user, self.inside], check=True)
        self.port = free_port()
        self.process = None

    def command(self, *words):
        return ["chroot", f"--userspec={self._user}", ROOT, *words]

    def launch(self, words, is_ready):
        def running():
            if self.process is None or self.process.poll() is not None:
                with (self.folder / "log").open("ab") as log:
                    self.process = subprocess.Popen(self.command(*words), stdout=log, stderr=log)
            return is_ready()

        eventually(running)

    def kill(self, number=signal.SIGKILL):
        self.process.send_signal(number)
        self.process.wait()

    def remove(self):
        self.kill(signal.SIGINT)
        shutil.rmtree(self.folder)


class Timescale(_Rooted):
    BIN = "/usr/lib/postgresql/17/bin"

    def __init__(self):
        super().__init__("postgres")
        options = ["-D", f"{self.inside}/data", "--auth=trust", "-E", "UTF8", "--locale=C", "-N"]
        subprocess.run(
            self.command(f"{self.BIN}/initdb", *options), check=True, capture_output=True
        )
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        self.start()

    def start(self):
        settings = {
            "port": self.port,
            "listen_addresses": "127.0.0.1",
            "unix_socket_directories": "",
            "shared_preload_libraries": "timescaledb",
            "dynamic_shared_memory_type": "mmap",
            "timescaledb.max_background_workers": 0,
        }
        options = [f"--{name}={value}" for name, value in settings.items()]
        self.launch([f"{self.BIN}/postgres", "-D", f"{self.inside}/data", *options], self._answers)

    def _answers(self):
        try:
            psycopg.connect(self.url).close()
        except psycopg.OperationalError:
            return False
        return True


class Embedded:
    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="gtime-"))
        port = free_port()
        self._child = postgres.start(self.folder / "database", port, "test")
        self.url = postgres.url(port, postgres.OWNER, "test")

    def remove(self):
        self._child.stop()
        shutil.rmtree(self.folder)


def new_database(server, template=None):
    name = "test_" + secrets.token_hex(6)
    with psycopg.connect(server.url, autocommit=True) as connection:
        copied = f" TEMPLATE {template.rpartition('/')[2]}" if template else ""
        connection.execute(f"CREATE DATABASE {name}{copied}")
    return f"{server.url.rpartition('/')[0]}/{name}"


class Mosquitto(_Rooted):
    """With Mosquitto's default queue limits and no persistence, unless told otherwise."""

    def __init__(self):
        super().__init__("nobody")
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def start(self, configuration="allow_anonymous true"):
        text = f"listener {self.port} 127.0.0.1\n{configuration}\n"
        (self.folder / "mosquitto.conf").write_text(text)
        self.launch(["/usr/sbin/mosquitto", "-c", f"{self.inside}/mosquitto.conf"], self._answers)
        return self

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
