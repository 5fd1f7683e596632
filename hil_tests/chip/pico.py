"""The emulated Pico W, with its USB port on a pseudo-terminal and its radio on a `Lan`."""

import json
import os
import subprocess
import time
import tty
from contextlib import suppress
from pathlib import Path

BUILD = Path(os.environ.get("GTIME_TEST_SERVERS", "/var/tmp/gtime-trixie"), "opt/chip")
STACK_BYTES, HEAP_BYTES = 8_192, 205_440
_FASTEST = 4  # Times real time, so that the real servers answer within the firmware's time-outs


class Pico:
    def __init__(self, lan, wiring, image, epoch_ms):
        """See wires.mjs for `wiring`. Without an image of its flash, it has MicroPython alone."""
        words = [Path(__file__).with_name("main.mjs"), BUILD, image or BUILD / "micropython.bin"]
        self._node = subprocess.Popen(
            ["node", *words, json.dumps(wiring)], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self._lan = lan
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        os.set_blocking(self._far, False)
        self.port = os.ttyname(self._near)
        self.console = b""
        self._epoch_ms = epoch_ms
        self._due_s = 0
        self._idle = []  # Each second: the time, and how much of it the processor has slept
        self.report = {"frames": [], "now_ms": 0}

    def close(self):
        with self._node:
            self._node.kill()
        os.close(self._far)
        os.close(self._near)

    @property
    def now_ms(self):
        return self.report["now_ms"]

    @property
    def unix_ms(self):
        return self._epoch_ms + self.now_ms

    def step(self, run_ms=0, **request):
        """Let time pass, and return what main.mjs reports."""
        frames = self._lan.exchange(map(bytes.fromhex, self.report["frames"]), self.unix_ms)
        request |= {"run_ms": run_ms, "frames": [frame.hex() for frame in frames]}
        with suppress(BlockingIOError):
            request["serial"] = os.read(self._far, 4096).hex()
        self._node.stdin.write(json.dumps(request).encode() + b"\n")
        self._node.stdin.flush()
        answer = self._node.stdout.readline()
        assert answer, f"the emulator stopped; its console ends {self.console[-500:]}"
        resets, self.report = self.report.get("resets"), json.loads(answer)
        if resets != self.report["resets"] and b"raw REPL" in self.console:
            self.console = b""  # What flashing said is of no interest.
        if said := bytes.fromhex(self.report["serial"]):
            self.console += said
            with suppress(BlockingIOError):  # Nobody is listening.
                os.write(self._far, said)
        if self.now_ms >= 1000 * len(self._idle):
            self._idle.append((self.now_ms, self.report["idle_ms"]))
        self._keep_pace(run_ms)
        return self.report

    def type(self, text):
        os.write(self._near, text)

    def busiest_minute(self, since_ms):
        """Return the greatest share of any minute since then that the processor was awake."""
        marks = [mark for mark in self._idle if mark[0] >= since_ms]
        pairs = zip(marks, marks[60:], strict=False)
        return max(1 - (last[1] - first[1]) / (last[0] - first[0]) for first, last in pairs)

    def _keep_pace(self, run_ms):
        now_s = time.monotonic()
        self._due_s = max(self._due_s, now_s - 0.02) + run_ms / 1000 / _FASTEST
        if self._due_s > now_s:
            time.sleep(self._due_s - now_s)
