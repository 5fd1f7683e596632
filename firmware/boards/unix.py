"""MicroPython's Unix port, as on a Raspberry Pi."""

import sys
import time

from boards.network import Networked

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Role

_IDLE_MS = 10


class UnixHost(Networked):
    def __init__(self, folder: str) -> None:
        self.folder = folder

    def log(self, text: str) -> None:
        try:
            print(text, file=sys.stderr)
        except OSError:
            pass  # A full disk must not stop the device through its log.

    def run(self, role: "Role") -> None:
        while True:
            if not role.step():
                time.sleep_ms(_IDLE_MS)
