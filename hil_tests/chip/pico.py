"""The emulated Pico W, with its USB port on a pseudo-terminal and its radio on a `Lan`."""

import json
import os
import subprocess
import sys
import tty
from contextlib import suppress
from pathlib import Path

from hil_tests.chip.stepped import SteppedBoard

BUILD = Path(os.environ.get("GTIME_TEST_SERVERS", "/var/tmp/gtime-trixie"), "opt/chip")
STAND_INS = Path(__file__).with_name("stand_ins")
FOR_THIS_CORE = [sys.executable, str(STAND_INS / "gtime_for_armv6m.py")]
STACK_BYTES, HEAP_BYTES = 8_192, 205_440
_CYCLES_A_MS = 125_000
MIPS = 47
"""Its speed for Python, in millions of the Cortex-M3's instructions a second; see docs/bench.md."""
WATCHED = ("coil", "pulse", "lock", "self_test")


class Pico(SteppedBoard):
    range_v, bias_v = (0, 3.3), 1.65
    """Of its own analog inputs."""

    def __init__(self, lan, settings, folder, epoch_ms, mips=None):
        """It is wired as `settings` say. Unless `folder` has its flash, it has only MicroPython."""
        super().__init__(epoch_ms)
        image = folder / "flash.bin"
        self.is_new = not image.exists()
        options = self._wiring(settings) | {"speed": (mips or MIPS) / MIPS}
        words = [BUILD, BUILD / "micropython.bin" if self.is_new else image, json.dumps(options)]
        self._node = subprocess.Popen(
            ["node", Path(__file__).with_name("main.mjs"), *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._lan = lan
        # A charger's beat must leave most of the hold circuit's 30 ms, and a meter's of the ring.
        self._beat_cycles = _CYCLES_A_MS * (10 if "charger" in settings else 50)
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        os.set_blocking(self._far, False)
        self.flash_options = ["--port", os.ttyname(self._near), "--wifi", "test"]
        self.environment = {"GTIME_WIFI_PASSWORD": "secret"}
        self._idle = []  # Each second: the time, and how much of it the processor has slept

    def close(self):
        with self._node:
            self._node.kill()
        os.close(self._far)
        os.close(self._near)

    def step(self, run_ms=0, **request):
        frames = self._lan.exchange(map(bytes.fromhex, self.report["frames"]), self.unix_ms)
        request |= {"run_ms": run_ms, "frames": [frame.hex() for frame in frames]}
        with suppress(BlockingIOError):
            request["serial"] = os.read(self._far, 4096).hex()
        self._node.stdin.write(json.dumps(request).encode() + b"\n")
        self._node.stdin.flush()
        answer = self._next_line(self._node)
        assert answer, f"the emulator stopped; its console ends {self.console[-500:]}"
        resets, self.report = self.report["resets"], json.loads(answer)
        self.report["uart"] = dict(enumerate(self.report["uart"]))
        if resets != self.report["resets"] and b"raw REPL" in self.console:
            self.console = b""  # What flashing said is of no interest.
        if said := bytes.fromhex(self.report["serial"]):
            self.console += said
            with suppress(BlockingIOError):  # Nobody is listening.
                os.write(self._far, said)
        if self.now_ms >= 1000 * len(self._idle):
            self._idle.append((self.now_ms, self.report["idle_ms"]))
        self._keep_pace(run_ms)

    def type(self, text):
        os.write(self._near, text)

    def figures(self, since_ms):
        """Return the share used of each budget. The processor's is that of its worst minute."""
        marks = [mark for mark in self._idle if mark[0] >= since_ms]
        minutes = zip(marks, marks[60:], strict=False)
        return {
            "processor": max(1 - (b[1] - a[1]) / (b[0] - a[0]) for a, b in minutes),
            "beats": self.report["beat_cycles"] / (_CYCLES_A_MS * (self.now_ms - since_ms)),
            "longest beat": self.report["longest_beat"] / self._beat_cycles,
            "stack": self.report["stack"] / STACK_BYTES,
            "heap": 1 - self.report["heap_free"] / HEAP_BYTES,
        }

    def _wiring(self, settings):
        board = settings.get("board", {})
        station, chips = board.get("station", {}), board.get("atm90e32")
        selects = [chips[name] for name in ("cs", "second_cs") if name in (chips or ())]
        return {
            "atm90e32": chips and {"bus": chips["bus"], "selects": selects},
            "mcp3208": board.get("mcp3208"),
            "pwm": station.get("pilot_pwm"),
            "watch": [station[name] for name in WATCHED if name in station],
        }


class Pico2(Pico):
    """Stands in for a Pico 2 W: the same port, with the RP2350's name and its converter's place."""

    command = FOR_THIS_CORE

    def _wiring(self, settings):
        changes = {"machine_name": "Pico 2 W with RP2350", "as_rp2350": True}
        return super()._wiring(settings) | changes
