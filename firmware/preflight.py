"""Run on the host: tries a folder's settings on a board that does nothing.

It exits with 2 if they are wrong. Any other failure is the firmware's own.
"""

import sys

import launch
from core.files import FileSectors
from core.settings import SettingsError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from boards.wiring import Wiring
    from core.seams import Frame, Sectors, Sink, Station, Stream
    from core.settings import Section


class _DryStation:
    pilot_high_mv = pilot_low_mv = pilot_duty = proximity_ohm = 0
    residual_current = contactor_closed = reset_pressed = saw_change = False

    def sense(self) -> None:
        pass

    def drive(self, duty: int, coil: bool, lock: bool, self_test: bool) -> None:
        pass

    def pulse(self) -> None:
        pass

    def every_tick(self, callback: "Callable[[int, int], None]") -> None:
        pass


class _Silence:
    def readinto(self, buffer: bytearray) -> None:
        pass

    def write(self, data: bytes) -> None:
        pass

    def close(self) -> None:
        pass


class DryBoard:
    """The type checker holds this to the same seams as the real boards."""

    mac = bytes(6)
    connect_stalls = False
    stalls = 0

    def __init__(self, folder: str, wiring: "Wiring") -> None:
        self.folder, self._wiring = folder, wiring
        self.channels, self.sample_rate_hz = len(wiring.analog), 2_000
        self.sectors: Sectors = FileSectors(folder + "/journal", wiring.journal_sectors)
        self.station: Station = _DryStation()

    def ticks_ms(self) -> int:
        return 0

    def connect(self, host: str, port: int, ca: bytes | None) -> "Stream":
        return _Silence()

    def random(self, size: int) -> bytes:
        return bytes(size)

    def log(self, text: str) -> None:
        pass

    def time_reply(self) -> None:
        pass

    def sample(self, sink: "Sink") -> None:
        pass

    def open_serial(self, wiring: "Section", baud: int, framing: str, inverted: bool) -> "Stream":
        if "uarts" in self._wiring.profile:
            self._wiring.serial(wiring)
        else:
            from boards import tty

            tty.device_of(wiring, baud)
        return _Silence()

    def open_metering_chip(self, number: int) -> "Frame":
        self._wiring.chip_select(number)
        return lambda first, second: 0xFFFF

    def count_pulses(self, wiring: "Section", debounce_ms: int) -> "Callable[[], int]":
        self._wiring.pin(wiring, "pin", "input")
        return self.ticks_ms


def check(folder: str) -> None:
    values = launch.load_settings(folder, None)
    role = launch.make_role(launch.make_board(folder, values, DryBoard), values)
    if values["role"] != "miner":
        role.step()


if __name__ == "__main__":
    try:
        check(sys.argv[1])
    except SettingsError as error:
        print(str(error).replace("\n", "\\n"))
        sys.exit(2)
