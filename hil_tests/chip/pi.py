"""Stands in for a Raspberry Pi: the service that `gtime flash` installs, on a timed clock."""

import json
import os
import subprocess
import tty
from contextlib import suppress

from hil_tests.chip.lan import HOST
from hil_tests.chip.pico import STAND_INS
from hil_tests.chip.stepped import SteppedBoard
from tests.support import pi

_RESTART_MS = 2_000


class RaspberryPi(SteppedBoard):
    range_v, bias_v = (0, 3.3), 1.65

    def __init__(self, lan, settings, folder, epoch_ms, mips=None):
        super().__init__(epoch_ms)
        self._lan, self._folder = lan, folder / "pi"
        sysfs = pi.make_sysfs(self._folder / "sys")
        pi.make_commands(self._folder)
        self.flash_options = ["--port", self._folder / "device", "--units", self._folder]
        self.environment = {"PATH": f"{self._folder}:{os.environ['PATH']}", "GTIME_SYSFS": sysfs}
        wirings = [point.get("source", {}).get("wiring", {}) for point in settings["points"]]
        self._ports = {wiring["device"]: os.openpty() for wiring in wirings if "device" in wiring}
        for far, near in self._ports.values():
            tty.setraw(near)
            os.set_blocking(far, False)
        self._chips = settings.get("board", {}).get("atm90e32", {})
        self._process, self._start_ms = None, 0
        self._held = {"analog": {}, "inputs": {}}

    def close(self):
        self._stop()
        for ends in self._ports.values():
            for end in ends:
                os.close(end)

    def step(self, run_ms=0, **request):
        self._lan.serve(self.unix_ms)
        for name, held in self._held.items():
            held.update(request.get(name, {}))
        for device, data in request.pop("uart", {}).items():
            with suppress(BlockingIOError):
                os.write(self._ports[device][0], bytes.fromhex(data))
        if not self._process and self.now_ms >= self._start_ms and self._start():
            request |= self._held
        self.report |= {"changes": [], "uart": self._sent()}
        if self._process:
            self._process.stdin.write(json.dumps(request | {"run_ms": run_ms}).encode() + b"\n")
            self._listen()
        else:
            self.report |= {"now_ms": self.now_ms + run_ms, "duty": None}
        self._keep_pace(run_ms)

    def _start(self):
        words = pi.started_command(self._folder)
        if words:
            ports = {device: os.ttyname(near) for device, (_, near) in self._ports.items()}
            facts = {"now_ms": self.now_ms, "ports": ports, "chips": self._chips, "host": HOST}
            words[-2:-2] = [STAND_INS / "pi_main.py", json.dumps(facts)]
            self._process = subprocess.Popen(
                words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=self.environment
            )
            self.report["resets"] += 1
            self._listen()
        return self._process

    def _listen(self):
        with suppress(BrokenPipeError):
            self._process.stdin.flush()
        while (line := self._next_line(self._process)) and not line.startswith(b"\0"):
            self.console += line
        if line:
            self.report |= json.loads(line[1:])
        else:
            self._stop()

    def _stop(self):
        if self._process:
            with suppress(BrokenPipeError), self._process:
                self._process.kill()
        self._process, self._start_ms = None, self.now_ms + _RESTART_MS

    def _sent(self):
        sent = {}
        for device, (far, _) in self._ports.items():
            with suppress(BlockingIOError):
                sent[device] = os.read(far, 256).hex()
        return sent
