"""The P1 port of a DSMR meter. Telegrams are read a line at a time, so their size is no matter."""

from meter import obis
from meter.crc import crc16
from meter.follower import Follower
from meter.port import Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.device import Device
    from core.seams import Board
    from core.settings import Section

_SILENT_AFTER_MS = 35_000  # Before DSMR 5, a telegram comes every 10 s.
_LONGEST_LINE = 128  # The rest of a longer one only counts towards the checksum.
_MOST_FIELDS = 64
_READS_PER_STEP = 4


class P1Point(Follower):
    def __init__(self, name: str, settings: "Section", board: "Board", device: "Device") -> None:
        super().__init__(name, settings, board, device, _SILENT_AFTER_MS)
        self._checked = settings.choice("dsmr", ("2.2", "3", "4", "5"), "5") in ("4", "5")
        baud, framing = (115_200, "8N1") if self._checked else (9_600, "7E1")
        self._port = Port(board, settings, baud, framing, True)
        self._fields: obis.Fields | None = None  # None between telegrams.
        self._line = self._header = b""
        self._crc = self._usual_fields = 0
        self._time: bytes | None = None
        self._excused = self._explained = False

    def step(self) -> None:
        # What a stall of our own has cut from a telegram is no fault of the meter's.
        self._excused = self._port.has_stalled() or self._excused
        for _ in range(_READS_PER_STEP):
            data = self._port.read()
            if not data:
                self._excused = self._excused and self._fields is not None
                break
            while data:
                end = data.find(b"\n") + 1 or len(data)
                self._take(data[:end])
                data = data[end:]
        super().step()

    def _take(self, piece: bytes) -> None:
        """Take a line, or a part of one."""
        if self._fields is not None and not self._line and piece.startswith(b"/"):
            self._drop()
        if self._fields is None:
            start = piece.find(b"/")
            if start < 0:
                return
            piece, self._fields, self._line, self._crc = piece[start:], {}, b"", 0
        self._line += piece[: _LONGEST_LINE - len(self._line)]
        if not self._line.startswith(b"!"):
            self._crc = crc16(piece, self._crc)
        if piece.endswith(b"\n"):
            line, self._line = self._line.strip(), b""
            try:
                self._take_line(line, self._fields)
            except ValueError:
                self._drop()

    def _drop(self) -> None:
        self._fields = None
        if not self._excused:
            self.fault()

    def _take_line(self, line: bytes, fields: "obis.Fields") -> None:
        if line.startswith(b"/"):
            self._header = line
        elif line.startswith(b"!"):
            self._fields = None
            # DSMR 2.2 and 3 send no checksum. One that is sent has to be right all the same.
            if (self._checked or line != b"!") and int(line[1:], 16) != crc16(b"!", self._crc):
                raise ValueError("wrong checksum")
            usual, self._usual_fields = self._usual_fields, len(fields)
            if self._checked or not self._excused or len(fields) >= usual:
                self._take_telegram(fields)
        elif code := obis.wanted(line):
            if code in fields or not line.endswith(b")") or len(fields) == _MOST_FIELDS:
                raise ValueError("lines were lost")
            fields[code] = line[line.find(b"(") + 1 : -1]

    def _take_telegram(self, fields: "obis.Fields") -> None:
        time, self._time = self._time, fields.get(obis.TIME)
        if time is not None and time == self._time:
            return  # A repeat says nothing about now.
        try:
            totals = obis.totals(fields)
        except ValueError as error:
            if not self._explained:
                self._explained, name = True, self.registers.point
                self._log(f"{name}: telegrams from {self._header!r} book nothing: {error}")
            raise
        self.hear(b"p1" + obis.identity(fields), totals, obis.detail(fields))
