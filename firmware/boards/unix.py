"""MicroPython's Unix port, as on a Raspberry Pi."""

import os
import sys
import time

from boards import network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Role, Stream

_IDLE_MS = 10


class UnixHost:
    def __init__(self, folder: str) -> None:
        self.folder = folder

    def ticks_ms(self) -> int:
        return time.ticks_ms()  # type: ignore[return-value]  # Opaque in the stubs, an int in fact.

    def connect(self, host: str, port: int, ca: "bytes | None") -> "Stream":
        return network.connect(host, port, ca)

    def random(self, size: int) -> bytes:
        return bytes(os.urandom(size))

    def log(self, text: str) -> None:
        try:
            print(text, file=sys.stderr)
        except OSError:
            pass  # A full disk must not stop the device through its log.

    def run(self, role: "Role") -> None:
        while True:
            if not role.step():
                time.sleep_ms(_IDLE_MS)
