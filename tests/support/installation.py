"""Drives the `gtime` command as a user does."""

import json
import re
import signal
import subprocess
import sys
import time

import psutil

from gtime.demo.board import VirtualBoard
from gtime.fleet import flash
from gtime.fleet.broker import Address
from gtime.stack.home import Home
from tests.support.outsider import Link
from tests.support.servers import eventually

GTIME = [sys.executable, "-m", "gtime"]


def gtime(*words, status=0, **options):
    done = subprocess.run(
        [*GTIME, *map(str, words)], capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    assert "Unexpected" not in done.stderr
    return done


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Installation:
    def __init__(self, path, *options):
        self.path = path
        self.home = Home(path)
        self.options = options
        self.command = GTIME
        """What `up` runs."""
        self.process = None

    def run(self, *words, **options):
        return gtime("--home", self.path, *words, **options)

    def json(self, *words, **options):
        return json.loads(self.run(*words, "--json", **options).stdout)

    def up(self, *options):
        self.home.endpoints.unlink(missing_ok=True)
        words = ["--home", self.path, "up", "--port", "0", "--block-seconds", "0.5"]
        log = self.path.with_suffix(".log")
        with log.open("ab") as output:
            command = [*self.command, *map(str, [*words, *self.options, *options])]
            self.process = subprocess.Popen(command, stdout=output, stderr=output)
        eventually(lambda: self.home.endpoints.exists() or self.process.poll() is not None)
        assert self.process.poll() is None, log.read_text()
        self.endpoints = json.loads(self.home.endpoints.read_text())
        return self

    def processes(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def services(self, name):
        children = psutil.Process(self.process.pid).children()
        found = []
        for child in filter(is_alive, children):
            try:
                if name in child.cmdline()[-1:] or child.name() == name:
                    found.append(child)
            except psutil.NoSuchProcess:
                continue
        return found

    def stop(self, number=signal.SIGTERM):
        if self.process.poll() is None:
            self.process.send_signal(number)
        return self.process.wait(60)

    def enrol(self, device, name=None):
        options = ("--kind", "meter", "--point", device.point, "--public-key", device.pem)
        return self.json("device", "add", name or device.point, *options)

    def link(self, device):
        return Link(self.endpoints["mqtt"], self.enrol(device))

    def virtual_meter(self, point, settings=None, broker_url=None, kind="meter"):
        """Enrol and configure a virtual meter, and return the folder that is its flash."""
        folder = self.path.parent / f"flash-{point}"
        key = flash.device_key(folder)
        self.run(
            "device",
            "add",
            point,
            "--kind",
            kind,
            "--point",
            point,
            "--public-key",
            key.public_key.hex(),
        )
        phase = {
            "voltage_channel": 0,
            "voltage_span_mv": 900_000,
            "current_channel": 1,
            "current_span_ma": 100_000,
        }
        usual = {"role": "meter", "interval_s": 1, "points": [{"name": point, "phases": [phase]}]}
        broker = self._broker(broker_url)
        settings = usual | (settings or {})
        settings["board"] = {"type": "virtual", **settings.get("board", {})}
        flash.configure(folder, self.home.credentials().of_device(key.id), broker, settings)
        return folder

    def miner(self, name, broker_url=None):
        """Enrol and configure a miner, and return its folder."""
        folder = self.path.parent / name
        key = flash.device_key(folder).public_key.hex()
        login = self.json("device", "add", name, "--kind", "miner", "--public-key", key)
        settings = {"role": "miner", "ledger_key": login["ledger_key"], "sample": 4}
        flash.configure(folder, login, self._broker(broker_url), settings)
        return folder

    def _broker(self, url):
        return Address.parse(url) if url else self.home.device_broker()


def refusal_by_firmware(folder, **changes):
    """Run a virtual meter with changed broker settings, and return why it did not connect."""
    settings = json.loads((folder / "settings.json").read_text())
    changed = settings | {"broker": settings["broker"] | changes}
    (folder / "settings.json").write_text(json.dumps(changed))
    with VirtualBoard(folder) as device:
        before = device.request()["receipted"]

        def failed():
            assert device.request(run_ms=20)["receipted"] == before
            return re.search("connection failed: (.*)\n", (folder / "console.log").read_text())

        reason = eventually(failed, pause=0.01)[1]
    (folder / "settings.json").write_text(json.dumps(settings))
    return reason


def deliver(device, timeout=120):
    """Run a virtual board until receipts cover what it had recorded, and return its status."""
    target = device.request()["next_sequence"]

    def receipted():
        time.sleep(0.01)
        status = device.request(run_ms=100)
        return status["receipted"] >= target and status

    return eventually(receipted, timeout, pause=0)
