"""A board with a ledger behind it. Both are small, since they share the heap being measured."""

import math
from array import array

import launch

launch.collect_after(launch.LOADING)  # Before the other modules load, as on a board.

from core import cbor, files, record  # noqa: E402
from core.digest import hmac, sha256  # noqa: E402

KEY = bytes(range(1, 33))
CYCLE_FRAMES = 80
_LINK_KEY = bytes(32)
_START_MS = 1_790_000_100_000


def start(board, role="meter", phases=1, **more):
    phase = {
        "voltage_channel": 0,
        "voltage_span_mv": 900_000,
        "current_channel": 1,
        "current_span_ma": 100_000,
        "phase_deg": 2,
    }
    return launch.make_role(
        board,
        dict(
            more,
            role=role,
            link_key=_LINK_KEY.hex(),
            broker={"host": "broker", "port": 1883, "username": "u", "password": "p"},
            location={"latitude_microdeg": 48_137_000, "longitude_microdeg": 11_575_000},
            points=[{"name": "main-supply", "phases": [phase] * phases}],
        ),
    )


def cycle(amperes, frames=CYCLE_FRAMES):
    peaks = [4096 * math.sqrt(2) * share for share in (230 / 900, amperes / 100)]
    sines = (math.sin(2 * math.pi * frame / frames) for frame in range(frames))
    return array("H", (round(2048 + peak * sine) for sine in sines for peak in peaks))


class Ledger:
    """The far end of the connection. It follows the chain, and keeps only its length and head."""

    def __init__(self):
        self.reachable = False
        self.length, self._head = 0, record.NO_PREVIOUS
        self._answers = b""

    def write(self, packet):
        """The client writes whole packets, since this takes all that it is given."""
        if not self.reachable:
            return None
        at = size = 0
        while at == 0 or packet[at] & 128:
            at += 1
            size |= (packet[at] & 127) << 7 * (at - 1)
        at += 1
        kind, end = packet[0] >> 4, at + size
        if kind == 3:
            at += 2 + packet[at + 1]
            self._answers += b"\x40\x02" + packet[at : at + 2]
            if packet[at - 3 : at] == b"/up":
                self._take(packet, at + 2, end)
        elif kind == 8:
            self._answers += b"\x90\x03" + packet[at : at + 2] + b"\x01"
        elif kind != 4:
            self._answers += b"\x20\x02\x00\x00" if kind == 1 else b"\xd0\x00"
        return end

    def readinto(self, buffer):
        size = len(self._answers)
        buffer[:size], self._answers = self._answers, b""
        return size or None

    def close(self):
        self._answers = b""

    def _take(self, packet, at, end):
        while at < end:
            parts, at = cbor.decode_from(packet, at + 1)
            if cbor.decode(parts[2]).get(record.PREVIOUS) == self._head:
                self.length, self._head = self.length + 1, sha256(parts[2])
        protected, receipt = b"\xa1\x01\x05", cbor.encode({1: self.length, 2: self._head})
        tag = hmac(_LINK_KEY, cbor.encode(["MAC0", protected, b"", receipt]))
        body = b"\x00\x01t\xd1" + cbor.encode([protected, {}, receipt, tag])
        self._answers += bytes((0x30, len(body))) + body


class Board:
    mac = b"\x02\x00\x00\x00\x00\x01"
    channels, sample_rate_hz, connect_stalls = 2, 50 * CYCLE_FRAMES, False

    def __init__(self, folder, sectors=200):
        files.write(folder + "/key", KEY)
        self.folder, self.sectors = folder, files.FileSectors(folder + "/journal", sectors)
        self.ledger, self.wave = Ledger(), cycle(10)
        self.elapsed_ms = self._cycles = self._skipped = 0
        self._told_ms = -_START_MS
        self._noise = b""

    def advance(self, duration_ms, cycles, skipped=0):
        """Let time pass, in which the sampler is told of a gap and then fed so many cycles."""
        self.elapsed_ms += duration_ms
        self._cycles, self._skipped = cycles, skipped

    def sample(self, sink):
        if self._skipped:
            sink.skip(self._skipped * CYCLE_FRAMES)
        for _ in range(self._cycles):
            sink.feed(self.wave, 0, CYCLE_FRAMES)
        self._cycles = self._skipped = 0

    def ticks_ms(self):
        return self.elapsed_ms & 0x3FFFFFFF

    def time_reply(self):
        if not self.ledger.reachable or self.elapsed_ms - self._told_ms < 60_000:
            return None
        self._told_ms = self.elapsed_ms
        return _START_MS + self.elapsed_ms

    def connect(self, host, port, ca):
        if not self.ledger.reachable:
            raise OSError("unreachable")
        return self.ledger

    def random(self, size):
        self._noise = sha256(self._noise)
        return self._noise[:size]

    def log(self, text):
        assert "MemoryError" not in text, text  # The client would survive it, and hide it.
