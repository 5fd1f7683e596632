"""An SNTP client (RFC 4330) that never waits for its answer, and believes only a sound one."""

import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_UNIX_EPOCH_S = 2_208_988_800
_ANSWER_WITHIN_MS = 1_000
_AT_FIRST_EVERY_MS = 5_000
_LATER_EVERY_MS = 15 * 60_000


def unix_ms(reply: bytes, nonce: bytes) -> int | None:
    if len(reply) < 48 or reply[24:32] != nonce or reply[0] & 7 != 4:
        return None
    seconds = int.from_bytes(reply[40:44], "big")
    if reply[0] >> 6 == 3 or not 1 <= reply[1] <= 15 or reply[40:48] == bytes(8):
        return None  # The server is not synchronised, or asks us to go away.
    era_s = 0 if seconds >> 31 else 1 << 32  # The field wraps in 2036.
    return (seconds + era_s - _UNIX_EPOCH_S) * 1000 + (
        int.from_bytes(reply[44:46], "big") * 1000 >> 16
    )


class TimeClient:
    def __init__(self, port: int, random: "Callable[[int], bytes]") -> None:
        self._port, self._random = port, random
        self._socket: Any = None
        self._nonce = b""
        self._asked_ms = self._due_ms = self._answers = 0

    def poll(self, now_ms: int, address: str | None) -> int | None:
        """`address` is the server's, in digits, once that is known."""
        try:
            if self._socket is not None:
                return self._listen(now_ms)
            if address and now_ms >= self._due_ms:
                self._ask(now_ms, address)
        except OSError:
            self._close()
        return None

    def _ask(self, now_ms: int, address: str) -> None:
        self._asked_ms, self._due_ms = now_ms, now_ms + _AT_FIRST_EVERY_MS
        self._nonce = self._random(8)
        family, _, _, _, server = socket.getaddrinfo(address, self._port)[0]
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.sendto(b"\x23" + bytes(39) + self._nonce, server)

    def _listen(self, now_ms: int) -> int | None:
        waited_ms = now_ms - self._asked_ms
        if waited_ms > _ANSWER_WITHIN_MS:
            self._close()
            return None
        try:
            answer = unix_ms(self._socket.recv(64), self._nonce)
        except OSError:
            return None
        if answer is None:
            return None
        self._close()
        self._answers += 1
        if self._answers % 2 == 0:  # In pairs, since the clock wants a second opinion on any step.
            self._due_ms = now_ms + _LATER_EVERY_MS
        return answer + waited_ms // 2

    def _close(self) -> None:
        if self._socket is not None:
            self._socket.close()
        self._socket = None
