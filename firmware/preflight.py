"""Run on the host: tries a folder's settings on a board that does nothing."""

import sys

import launch
from boards.wiring import Wiring
from core.files import FileSectors
from core.settings import Section

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class DryBoard:
    mac = bytes(6)
    connect_stalls = False

    def __init__(self, folder: str, wiring: Wiring) -> None:
        self.folder, self._wiring = folder, wiring
        self.channels, self.sample_rate_hz = max(len(wiring.analog), 1), 2_000
        self.sectors = FileSectors(folder + "/journal", wiring.journal_sectors)

    def ticks_ms(self) -> int:
        return 0

    def random(self, size: int) -> bytes:
        return bytes(size)

    def every_tick(self, callback: "Callable[[int], None]") -> None:
        """No timer runs here."""

    def open_serial(self, wiring: Section, baud: int, framing: str, inverted: bool) -> None:
        self._wiring.serial(wiring)

    def count_pulses(self, wiring: Section, debounce_ms: int) -> "Callable[[], int]":
        self._wiring.pin(wiring, "pin", "input")
        return self.ticks_ms


def check(folder: str) -> None:
    values = launch.load_settings(folder, None)
    board: object
    if values["role"] == "miner":
        board = launch.make_board(folder, values)
    else:
        outer = Section({name: values.pop(name, None) for name in ("board", "wifi")})
        settings = outer.section("board")
        wifi = outer.section("wifi") if outer.has("wifi") else None
        board = DryBoard(
            folder, Wiring(settings.text("type"), settings, values["role"] == "save", wifi)
        )
        outer.finish()
    launch.make_role(board, values)


if __name__ == "__main__":
    try:
        check(sys.argv[1])
    except ValueError as error:
        print(error)
        sys.exit(2)
