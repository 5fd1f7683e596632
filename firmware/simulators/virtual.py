"""A board on the host, whose mains and clock are driven through standard input.

Each request is a CBOR map behind a 4-byte length, and is answered by the role's status as a line
of JSON. Its keys are applied in this order:

    wave      frames of 16-bit counts, played in a loop from here on; empty, the converter is dead
    time_ms   a time server's answer
    pulses    a map from S0 pins to how many pulses each gets, spread over `run_ms`
    skip_ms   time that passes with its samples lost
    run_ms    time that passes

The board keeps its flash in a folder and uses the host's real network. It ends with its input.
"""

import json
import sys
from array import array

from boards.unix import UnixHost
from core import cbor
from core.digest import sha256
from core.files import FileSectors
from core.settings import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from core.seams import Frame, Role, Sectors, Sink, Stream
    from core.settings import Section

_TICKS_PERIOD = 1 << 30
_STEP_MS = 100
_MOST_STEPS_AT_ONCE = 5_000


class VirtualBoard(UnixHost):
    def __init__(self, folder: str, settings: "Section", channels: int = 2) -> None:
        super().__init__(folder)
        self.mac = b"\x02" + sha256(folder.encode())[:5]  # Locally administered.
        self.channels = settings.integer("channels", 1, 16, channels)
        self.sample_rate_hz = settings.integer("sample_rate_hz", 1_000, 100_000, 4_000)
        self.sectors: Sectors = FileSectors(
            folder + "/journal", settings.integer("journal_sectors", 1, 999, 200)
        )
        self.skew_ns = settings.integer("skew_ns", 0, 1_000_000, 0)
        self.connect_stalls = False
        self.stalls = 0
        self.role: Role | None = None
        self.elapsed_ms = 0
        self._reply: int | None = None
        self.wave = array("H")
        self._at = 0
        self._frames_passed = 0
        self._frames_lost = 0
        self._pulses: dict[int, tuple[int, int, int, int]] = {}  # Had, coming, from when, how long.

    def ticks_ms(self) -> int:
        # Ten seconds short of the wrap at boot, so that every run crosses it.
        return (self.elapsed_ms - 10_000) % _TICKS_PERIOD

    def time_reply(self) -> int | None:
        reply, self._reply = self._reply, None
        return reply

    def sample(self, sink: "Sink") -> None:
        due, sink.skew_ns = self._frames_due(), self.skew_ns
        length = len(self.wave) // self.channels
        if self._frames_lost or (due and not length):
            sink.skip(self._frames_lost + (0 if length else due))
            self._frames_lost = 0
        while due and length:
            start = self._at % length
            self._at = min(start + due, length)
            sink.feed(self.wave, start, self._at)
            due -= self._at - start

    def open_serial(self, wiring: "Section", baud: int, framing: str, inverted: bool) -> "Stream":
        from boards import tty

        return tty.open_serial(wiring, baud, framing, inverted)

    def open_metering_chip(self, number: int) -> "Frame":
        raise SettingsError("only a virtual charger has a metering chip")

    def count_pulses(self, wiring: "Section", debounce_ms: int) -> "Callable[[], int]":
        pin = wiring.integer("pin", 0, 255)
        return lambda: self._pulses_at(pin) % _TICKS_PERIOD

    def serve(self, make_role: "Callable[[], Role]") -> None:
        self.make_role = make_role
        self.boot()
        while size := sys.stdin.buffer.read(4):
            request = cbor.decode(sys.stdin.buffer.read(int.from_bytes(size, "big")))
            self.apply(request)
            self.pass_time(request.get("run_ms", 0))
            print(json.dumps(self.report()))

    def boot(self) -> None:
        self.role = self.make_role()

    def apply(self, request: "dict[str, Any]") -> None:
        if "wave" in request:
            self.wave = array("H", request["wave"])
        if "time_ms" in request and self.role:
            self._reply = request["time_ms"]
            self.role.step()
        for pin, count in request.get("pulses", {}).items():
            from_ms = self.elapsed_ms + request.get("skip_ms", 0)
            self._pulses[pin] = (self._pulses_at(pin), count, from_ms, request.get("run_ms", 0))
        if "skip_ms" in request:
            self.elapsed_ms += request["skip_ms"]
            self._frames_lost += self.lose_samples()

    def lose_samples(self) -> int:
        lost = self._frames_due()
        self._at += lost
        return lost

    def pass_time(self, duration_ms: int) -> None:
        end_ms = self.elapsed_ms + duration_ms
        while self.role:
            self.elapsed_ms = min(self.elapsed_ms + _STEP_MS, end_ms)
            for _ in range(_MOST_STEPS_AT_ONCE):
                if not self.role.step():
                    break
            if self.elapsed_ms == end_ms:
                return

    def report(self) -> dict[str, object]:
        return self.role.status() if self.role else {}

    def _pulses_at(self, pin: int) -> int:
        had, coming, from_ms, duration_ms = self._pulses.get(pin, (0, 0, 0, 0))
        passed_ms = self.elapsed_ms - from_ms
        return had + (coming * passed_ms // duration_ms if passed_ms < duration_ms else coming)

    def _frames_due(self) -> int:
        due = self.elapsed_ms * self.sample_rate_hz // 1000 - self._frames_passed
        self._frames_passed += due
        return due
