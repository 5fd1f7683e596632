"""The client of a Modbus RTU bus. It only reads, and has one request under way at a time."""

import struct

from meter.crc import crc16
from meter.port import Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Board
    from core.settings import Section
    from meter.seams import Polled

_QUIET_MS = 60  # Before a request. Longer than RTU's 3.5 characters at any baud rate.
_QUIET_AFTER_TIMEOUT_MS = 500  # Answers name no register, so a late one must not meet a request.
_ANSWER_WITHIN_MS = 1_000
_ATTEMPTS = 2
_MOST_EXCUSES = 1
_LONGEST_FRAME = 256
_BITS_PER_BYTE = 11
_EXCEPTION = 0x80


class Bus:
    def __init__(self, board: "Board", settings: "Section") -> None:
        self._port = Port(board, settings, 9_600, "8N1", False)
        if not self._port.framing.startswith("8"):
            raise settings.error("framing", "must have 8 data bits for Modbus RTU")
        if not self._port.can_send:
            raise settings.error("wiring", "needs a tx pin, on which Modbus sends its requests")
        self.meters: list[Polled] = []
        self._turn = 0
        self._request = self._unsent = self._received = b""
        self._words = self._failures = self._excuses = self._until_ms = 0

    def step(self, now_ms: int) -> None:
        data = self._port.read()
        if self._request:
            self._send()
            self._received = (self._received + data)[-2 * _LONGEST_FRAME :]
            self._listen(now_ms, bool(data))
        elif data:
            self._until_ms = max(self._until_ms, now_ms + _QUIET_MS)
        elif now_ms >= self._until_ms:
            self._ask(now_ms)

    def _ask(self, now_ms: int) -> None:
        meter = self.meters[self._turn]
        block = meter.wanted()
        if block is None:
            self._turn = (self._turn + 1) % len(self.meters)
            return
        function, start, self._words = block
        body = struct.pack(">BBHH", meter.address, function, start, self._words)
        self._request = self._unsent = body + struct.pack("<H", crc16(body, 0xFFFF))
        self._received = b""
        self._port.has_stalled()
        bits = (len(self._request) + 5 + 2 * self._words) * _BITS_PER_BYTE
        self._until_ms = now_ms + _ANSWER_WITHIN_MS + bits * 1000 // self._port.baud
        self._send()

    def _send(self) -> None:
        if self._unsent:
            self._unsent = self._unsent[self._port.write(self._unsent) :]

    def _listen(self, now_ms: int, has_news: bool) -> None:
        if has_news:
            address, function, size = self._request[0], self._request[1], 2 * self._words
            data = self._find(bytes((address, function, size)), size)
            if data or self._find(bytes((address, function | _EXCEPTION)), 1):
                self._finish(data, now_ms + _QUIET_MS)
                return
        if now_ms < self._until_ms:
            return
        if self._excuses < _MOST_EXCUSES and self._port.has_stalled():
            self._excuses += 1  # A stall of our own may have cut the answer.
        else:
            self._failures += 1
        self._request, self._until_ms = b"", now_ms + _QUIET_AFTER_TIMEOUT_MS
        if self._failures == _ATTEMPTS:
            self._finish(None, self._until_ms)

    def _find(self, head: bytes, size: int) -> bytes | None:
        """Return what follows `head` in a sound frame. Noise or an echo may come before it."""
        at = self._received.find(head)
        while at >= 0:
            frame = self._received[at : at + len(head) + size + 2]
            if len(frame) == len(head) + size + 2 and not crc16(frame, 0xFFFF):
                return frame[len(head) : -2]
            at = self._received.find(head, at + 1)
        return None

    def _finish(self, data: bytes | None, until_ms: int) -> None:
        self._request, self._until_ms = b"", until_ms
        self._failures = self._excuses = 0
        if self.meters[self._turn].take(data):
            self._turn = (self._turn + 1) % len(self.meters)
