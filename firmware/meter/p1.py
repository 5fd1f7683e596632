"""The P1 port of a DSMR meter. Telegrams are read a line at a time, so their size is no matter."""

from meter.crc import crc16
from meter.follower import Follower
from meter.point import CURRENT_MA, POWER_MW, VOLTAGE_MV
from meter.port import Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.device import Device
    from core.seams import Board
    from core.settings import Section

_SILENT_AFTER_MS = 35_000  # Before DSMR 5, a telegram comes every 10 s.
_LONGEST_LINE = 128  # The rest of a longer one only counts towards the checksum.
_READS_PER_STEP = 4
_MOST_DIGITS = 12

# OBIS codes. Energy has the total first, then the tariffs.
_TIME = b"0-0:1.0.0"
_IDENTIFIERS = (b"0-0:96.1.1", b"0-0:96.1.0", b"0-0:42.0.0")
_IMPORT = (b"1-0:1.8.0", b"1-0:1.8.1", b"1-0:1.8.2", b"1-0:1.8.3", b"1-0:1.8.4")
_EXPORT = (b"1-0:2.8.0", b"1-0:2.8.1", b"1-0:2.8.2", b"1-0:2.8.3", b"1-0:2.8.4")
_POWER = (b"1-0:1.7.0", b"1-0:2.7.0")
_VOLTAGE = (b"1-0:32.7.0", b"1-0:52.7.0", b"1-0:72.7.0")
_CURRENT = (b"1-0:31.7.0", b"1-0:51.7.0", b"1-0:71.7.0")
_WANTED = set((_TIME,) + _IDENTIFIERS + _IMPORT + _EXPORT + _POWER + _VOLTAGE + _CURRENT)


class P1Point(Follower):
    def __init__(self, name: str, settings: "Section", board: "Board", device: "Device") -> None:
        super().__init__(name, settings, board, device, _SILENT_AFTER_MS)
        self._checked = settings.choice("dsmr", ("2.2", "3", "4", "5"), "5") in ("4", "5")
        baud, framing = (115_200, "8N1") if self._checked else (9_600, "7E1")
        self._port = Port(board, settings, baud, framing, True)
        self._fields: dict[bytes, bytes] | None = None  # None between telegrams.
        self._line = b""
        self._crc = 0
        self._time: bytes | None = None

    def step(self) -> None:
        for _ in range(_READS_PER_STEP):
            data = self._port.read()
            if not data:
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
        self.fault()

    def _take_line(self, line: bytes, fields: dict[bytes, bytes]) -> None:
        if line.startswith(b"!"):
            self._fields = None
            # DSMR 2.2 and 3 send no checksum. One that is sent has to be right all the same.
            if (self._checked or line != b"!") and int(line[1:], 16) != crc16(b"!", self._crc):
                raise ValueError("wrong checksum")
            self._take_telegram(fields)
            return
        parts = line.split(b"(", 1)
        if parts[0] in _WANTED:
            if parts[0] in fields or not line.endswith(b")"):
                raise ValueError("lines were lost")
            fields[parts[0]] = parts[1][:-1]

    def _take_telegram(self, fields: dict[bytes, bytes]) -> None:
        time, self._time = self._time, fields.get(_TIME)
        if time is not None and time == self._time:
            return  # A repeat says nothing about now.
        imported, exported = (_read(fields, codes, b"Wh") for codes in (_IMPORT, _EXPORT))
        if not imported:
            raise ValueError("no energy")
        totals = [
            found[0] if codes[0] in fields else sum(found)
            for codes, found in ((_IMPORT, imported), (_EXPORT, exported))
        ]
        values = {
            VOLTAGE_MV: _read(fields, _VOLTAGE, b"V"),
            CURRENT_MA: _read(fields, _CURRENT, b"A"),
        }
        power = _read(fields, _POWER, b"W")
        if len(power) == 2:
            values[POWER_MW] = [power[0] - power[1]]
        identity = b"p1" + b"".join(fields.get(code, b"") for code in _IDENTIFIERS)
        self.hear(identity, totals, {key: found for key, found in values.items() if found})


def _read(fields: dict[bytes, bytes], codes: tuple[bytes, ...], unit: bytes) -> list[int]:
    return [_thousandths(fields[code], unit) for code in codes if code in fields]


def _thousandths(field: bytes, unit: bytes) -> int:
    """Turn `0012.345*kWh` into mWh, and likewise for other units."""
    number, found = field.split(b"*")
    whole, decimals = number.split(b".") if b"." in number else (number, b"")
    digits = whole + decimals
    if found not in (unit, b"k" + unit) or not digits.isdigit() or len(digits) > _MOST_DIGITS:
        raise ValueError("not a quantity")
    divisor: int = 10 ** len(decimals)
    return int(digits, 10) * (1_000 if found == unit else 1_000_000) // divisor
