"""What Linux does for a device: it looks names up, and systemd watches over it."""

import _thread
import os
import socket
import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_ASK_AGAIN_MS = 4_000
_FRESH_FOR_MS = 10 * 60_000
_FEED_EVERY_MS = 2_000


class Name:
    """The system's resolver knows /etc/hosts and .local names, but waits. So it gets a thread."""

    def __init__(self, host: str) -> None:
        self._host = host
        self._numeric = ":" in host or not host.strip("0123456789.")
        self.address = host if self._numeric else None
        self._looking = False
        self._now_ms = self._due_ms = 0

    def poll(self, now_ms: int) -> None:
        self._now_ms = now_ms
        if not (self._numeric or self._looking) and now_ms >= self._due_ms:
            self._looking = True
            _thread.start_new_thread(self._look_up, ())

    def _look_up(self) -> None:
        wait_ms = _ASK_AGAIN_MS
        try:
            found: Any = socket.getaddrinfo(self._host, 1, 0, socket.SOCK_STREAM)[0]
            unix: Any = socket  # The stubs lack what only the Unix port has.
            self.address = unix.inet_ntop(found[0], unix.sockaddr(found[-1])[1])
            wait_ms = _FRESH_FOR_MS
        except (OSError, IndexError):
            pass  # The last answer stands.
        finally:
            self._due_ms, self._looking = self._now_ms + wait_ms, False


class Watchdog:
    """systemd's, after sd_notify(3). Without `WatchdogSec` in the unit it does nothing."""

    def __init__(self) -> None:
        path = os.getenv("NOTIFY_SOCKET")
        self._due_ms = 0
        self._socket: Any = None
        if path:
            unix: Any = socket
            name = b"\0" + path[1:].encode() if path[0] == "@" else path.encode() + b"\0"
            self._address = struct.pack("H", unix.AF_UNIX) + name
            self._socket = socket.socket(unix.AF_UNIX, socket.SOCK_DGRAM)
            self._socket.setblocking(False)

    def feed(self, now_ms: int) -> None:
        if self._socket and now_ms >= self._due_ms:
            self._due_ms = now_ms + _FEED_EVERY_MS
            try:
                self._socket.sendto(b"WATCHDOG=1", self._address)
            except OSError:
                pass  # If that lasts, systemd starts the device again.
