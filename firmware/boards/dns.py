"""Looks up IPv4 addresses without waiting.

`getaddrinfo` blocks for many seconds when the router is up and the internet is not, which would
leave holes in the energy and make the watchdog bite.
"""

import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_ASK_AGAIN_MS = 4_000
_FRESH_FOR_MS = 10 * 60_000
_ONE_RECURSIVE_QUESTION = b"\x01\x00\x00\x01" + bytes(6)
_ADDRESS_RECORD = b"\x00\x01\x00\x01"


class Name:
    def __init__(
        self, host: str, random: "Callable[[int], bytes]", server: "Callable[[], tuple[str, int]]"
    ) -> None:
        self._host, self._random, self._server = host, random, server
        self._numeric = not host.strip("0123456789.")
        self.address = host if self._numeric else None
        """The latest answer, which is kept until there is another."""
        self._socket: Any = None
        self._query = b""
        self._due_ms = 0

    def poll(self, now_ms: int) -> None:
        try:
            if now_ms >= self._due_ms and not self._numeric:
                self._due_ms = now_ms + _ASK_AGAIN_MS
                self._ask(self._server())
            elif self._socket and (found := address_in(self._socket.recv(512), self._query)):
                self.address, self._due_ms = found, now_ms + _FRESH_FOR_MS
                self._close()
        except OSError:
            pass  # Nothing yet, or no network: it asks again when that is due.

    def _ask(self, server: tuple[str, int]) -> None:
        self._close()
        labels = self._host.rstrip(".").encode().split(b".")
        name = b"".join(bytes([len(label)]) + label for label in labels)
        self._query = self._random(2) + _ONE_RECURSIVE_QUESTION + name + b"\0" + _ADDRESS_RECORD
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.sendto(self._query, socket.getaddrinfo(*server)[0][-1])

    def _close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None


def address_in(reply: bytes, query: bytes) -> str | None:
    """Return the first address in a sound answer to this very query (RFC 1035, section 4.1)."""
    at = len(query)
    if reply[:2] != query[:2] or reply[12:at] != query[12:] or reply[2] < 0x80 or reply[3] & 15:
        return None
    for _ in range(int.from_bytes(reply[6:8], "big")):
        while at < len(reply) and 0 < reply[at] < 0xC0:
            at += 1 + reply[at]
        if at >= len(reply):
            return None
        at += 2 if reply[at] else 1  # A name ends in a pointer or an empty label.
        size = int.from_bytes(reply[at + 8 : at + 10], "big")
        data = reply[at + 10 : at + 10 + size]
        if reply[at : at + 4] == _ADDRESS_RECORD and len(data) == 4:
            return ".".join(str(part) for part in data)
        at += 10 + size
    return None
