"""Serial ports on Linux. A port that is absent or unplugged is silent until it is back."""

import errno
import select
import sys
import termios
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

    from core.seams import Stream
    from core.settings import Section

# Linux's numbers, which MicroPython's termios does not name.
_SPEEDS = {1200: 9, 2400: 11, 4800: 12, 9600: 13, 19200: 14, 38400: 15, 57600: 4097, 115200: 4098}
_FRAMING_FLAGS = ({"7": 0x20, "8": 0x30}, {"N": 0, "E": 0x100, "O": 0x300}, {"1": 0, "2": 0x40})
_INPCK, _CREAD, _CLOCAL = 0x10, 0x80, 0x800
_VTIME, _VMIN = 5, 6

_REOPEN_AFTER_MS = 1_000


def device_of(wiring: "Section", baud: int) -> str:
    device = wiring.text("device")
    if baud not in _SPEEDS:
        speeds = ", ".join(str(speed) for speed in sorted(_SPEEDS))
        raise wiring.error("device", f"cannot run at {baud} baud, only at {speeds}")
    return device


def open_serial(wiring: "Section", baud: int, framing: str, inverted: bool) -> "Stream":
    """Linux cannot invert a port. Where the signal is `inverted`, the cable has to undo that."""
    device = device_of(wiring, baud)
    port = _Tty(device, baud, framing)
    try:
        port.open()
    except OSError as error:
        if error.errno == errno.EACCES:
            raise wiring.error("device", "may not be opened; add this user to the port's group")
        if error.errno != errno.ENOENT:
            raise wiring.error("device", f"is not a serial port that does {framing}: {error}")
        print(device + " is not there; waiting for it", file=sys.stderr)
    return port


class _Tty:
    def __init__(self, device: str, baud: int, framing: str) -> None:
        self._device = device
        # From glibc 2.42 a speed is its own number.
        self._speed = baud if _SPEEDS[9600] != termios.B9600 else _SPEEDS[baud]
        self._flags = sum(flags[letter] for flags, letter in zip(_FRAMING_FLAGS, framing))
        self._file: BinaryIO | None = None
        self._poll = select.poll()
        self._tried_ms = time.ticks_ms()

    def open(self) -> None:
        file = open(self._device, "r+b")  # noqa: SIM115
        try:
            characters = termios.tcgetattr(file.fileno())[6]
            characters[_VMIN] = characters[_VTIME] = 0  # A read returns what there is.
            control = self._flags | _CREAD | _CLOCAL
            raw = [_INPCK, 0, control, 0, self._speed, self._speed, characters]
            termios.tcsetattr(file.fileno(), termios.TCSANOW, raw)
        except OSError:
            file.close()
            raise
        self._file = file
        self._poll.register(file, select.POLLIN | select.POLLOUT)

    def readinto(self, buffer: bytearray) -> int | None:
        file = self._ready(select.POLLIN)
        try:
            return (file.readinto(buffer) or None) if file else None  # type: ignore[attr-defined]
        except OSError:
            self.close()
            return None

    def write(self, data: bytes) -> int | None:
        file = self._ready(select.POLLOUT)
        try:
            return file.write(data) if file else None
        except OSError:
            self.close()
            return None

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            self._poll.unregister(file)
            try:
                file.close()
            except OSError:
                pass

    def _ready(self, wanted: int) -> "BinaryIO | None":
        if self._file is None:
            self._reopen()
            return None
        events = sum(event[1] for event in self._poll.poll(0))
        if events & (select.POLLHUP | select.POLLERR):
            self.close()
        return self._file if events & wanted else None

    def _reopen(self) -> None:
        now_ms = time.ticks_ms()
        if not 0 <= time.ticks_diff(now_ms, self._tried_ms) < _REOPEN_AFTER_MS:
            self._tried_ms = now_ms
            try:
                self.open()
            except OSError:
                pass
