"""An emulated Cortex-M3, which has no clock, converter or network. The host lends it all three.

Its channels carry 230 V and 10 A on ranges of 900 V and 100 A.
"""

import math
from array import array

from core.digest import sha256
from core.files import FileSectors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from boards.wiring import Wiring
    from core.seams import Role, Sink

_FRAMES = 80
running: "list[Emulator]" = []


class Emulator:
    mac = b"\x02\x00\x00\x00\x00\x03"
    sample_rate_hz = 4_000
    connect_stalls = False
    stalls = 0

    def __init__(self, folder: str, wiring: "Wiring") -> None:
        self.folder, self.channels = folder, len(wiring.analog)
        self.sectors = FileSectors(folder + "/journal", wiring.journal_sectors)
        peaks = [4096 * math.sqrt(2) * (230 / 900, 10 / 100)[pin] for pin in wiring.analog]
        sines = [math.sin(2 * math.pi * frame / _FRAMES) for frame in range(_FRAMES)]
        self._wave = array("H", [round(2048 + peak * sine) for sine in sines for peak in peaks])
        self._ticks_ms = self._cycles = 0
        self._reply: int | None = None
        self._incoming = self._outgoing = self._noise = b""

    def serve(self, make_role: "Callable[[], Role]") -> None:
        self._role = make_role()
        running[:] = [self]

    def exchange(self, incoming: bytes, cycles: int, unix_ms: int) -> bytes:
        """Run some mains cycles, and trade bytes with the broker."""
        self._incoming += incoming
        self._ticks_ms, self._cycles, self._reply = self._ticks_ms + 20 * cycles, cycles, unix_ms
        while self._role.step():
            pass
        outgoing, self._outgoing = self._outgoing, b""
        return outgoing

    def ticks_ms(self) -> int:
        return self._ticks_ms

    def time_reply(self) -> int | None:
        reply, self._reply = self._reply, None
        return reply

    def sample(self, sink: "Sink") -> None:
        for _ in range(self._cycles):
            sink.feed(self._wave, 0, _FRAMES)
        self._cycles = 0

    def random(self, size: int) -> bytes:
        self._noise = sha256(self._noise)  # Only jitter is asked of it.
        return self._noise[:size]

    def log(self, text: str) -> None:
        """The console is busy carrying the network."""

    def connect(self, host: str, port: int, ca: bytes | None) -> "Emulator":
        return self

    def readinto(self, buffer: bytearray) -> int | None:
        size = min(len(buffer), len(self._incoming))
        buffer[:size], self._incoming = self._incoming[:size], self._incoming[size:]
        return size or None

    def write(self, data: bytes) -> int:
        self._outgoing += data
        return len(data)

    def close(self) -> None:
        self._incoming = self._outgoing = b""


def make(folder: str, wiring: "Wiring") -> Emulator:
    return Emulator(folder, wiring)
