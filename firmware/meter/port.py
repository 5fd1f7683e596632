"""A serial port to another meter. One that fails is silent, which its source then reports."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Board
    from core.settings import Section

_FRAMINGS = ("8N1", "8N2", "8E1", "8O1", "7E1")
_READ_BYTES = 256


class Port:
    def __init__(
        self, board: "Board", settings: "Section", baud: int, framing: str, inverted: bool
    ) -> None:
        """The arguments after `settings` are the defaults for what it leaves out."""
        self.baud = settings.integer("baud", 1_200, 115_200, baud)
        self.framing = settings.choice("framing", _FRAMINGS, framing)
        inverted = settings.flag("inverted", inverted)
        wiring = settings.section("wiring")
        self.can_send = wiring.has("tx") or not wiring.has("rx")
        self._board, self._stalls = board, board.stalls
        self._stream = board.open_serial(wiring, self.baud, self.framing, inverted)
        self._buffer = bytearray(_READ_BYTES)

    def has_stalled(self) -> bool:
        """Whether the board may have lost bytes since this was last asked."""
        stalls, self._stalls = self._stalls, self._board.stalls
        return stalls != self._stalls

    def read(self) -> bytes:
        try:
            size = self._stream.readinto(self._buffer)
        except OSError:
            return b""
        return bytes(self._buffer[:size]) if size else b""

    def write(self, data: bytes) -> int:
        try:
            return self._stream.write(data) or 0
        except OSError:
            return 0
