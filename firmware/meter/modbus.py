"""A meter on a Modbus RTU bus, read by a map of its registers."""

from core import cbor
from core.settings import Section
from meter.follower import Follower
from meter.models import MODELS
from meter.point import APPARENT_MVA, CURRENT_MA, FREQUENCY_MHZ, POWER_MW, VOLTAGE_MV

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.device import Device
    from core.seams import Board
    from meter.rtu import Bus

    Block = tuple[int, int, int]  # The function, the first register, and how many.

_FUNCTIONS = {"holding": 3, "input": 4}
_FORMATS = ("float32", "uint16", "int16", "uint32", "int32", "uint64", "int64")
_PER_PHASE = {"voltage_mv": VOLTAGE_MV, "current_ma": CURRENT_MA}
_PER_METER = {"power_mw": POWER_MW, "apparent_mva": APPARENT_MVA, "frequency_mhz": FREQUENCY_MHZ}
_LARGEST = 1 << 56  # Far above any meter, and far enough below what a record can hold.
_BUSY_BUS_MS = 45_000  # Seven dead meters' time-outs, and the slowest answers of the eighth.


class Value:
    """Where a meter keeps one quantity, and how."""

    def __init__(self, settings: Section, scaled: bool = True) -> None:
        self.function = _FUNCTIONS[settings.choice("table", ("input", "holding"), "input")]
        self.format = settings.choice("format", _FORMATS, "float32")
        self.words = int(self.format[-2:]) // 16
        self.register = settings.integer("register", 0, 0x10000 - self.words)
        self.low_word_first = settings.flag("low_word_first")
        self.times = settings.integer("times", -1_000_000_000, 1_000_000_000) if scaled else 1
        if not self.times:
            raise settings.error("times", "must not be 0")

    def find(self, answers: "dict[Block, bytes]") -> bytes | None:
        for block, data in answers.items():
            if self.is_in(block):
                at = 2 * (self.register - block[1])
                return data[at : at + 2 * self.words]
        return None

    def is_in(self, block: "Block") -> bool:
        function, start, words = block
        return function == self.function and start <= self.register <= start + words - self.words

    def decode(self, data: bytes | None) -> int | None:
        """Return None for what was not read, and for the patterns that mean "not available"."""
        if data is None:
            return None
        if self.low_word_first:
            data = b"".join(data[at - 2 : at] for at in range(len(data), 0, -2))
        bits, sign = int.from_bytes(data, "big"), 1 << (16 * self.words - 1)
        if self.format == "float32":
            value = scale_float(bits, self.times)
        elif self.format.startswith("u"):
            value = None if bits == 2 * sign - 1 else bits * self.times
        else:
            value = None if bits in (sign - 1, sign) else ((bits ^ sign) - sign) * self.times
        return value if value is not None and abs(value) < _LARGEST else None


def scale_float(bits: int, times: int) -> int | None:
    """Multiply an IEEE 754 single exactly, and round. Infinity and NaN give None."""
    exponent, fraction = bits >> 23 & 0xFF, bits & 0x7FFFFF
    if exponent == 0xFF:
        return None
    size = (fraction | 0x800000 if exponent else fraction) * abs(times)
    shift = 150 - max(exponent, 1)
    size = (size + (1 << (shift - 1))) >> shift if shift > 0 else size << -shift
    return -size if bool(bits >> 31) != (times < 0) else size


class ModbusPoint(Follower):
    def __init__(
        self, name: str, settings: Section, board: "Board", device: "Device", bus: "Bus"
    ) -> None:
        self._poll_ms = settings.integer("poll_s", 1, 20, 5) * 1000
        super().__init__(name, settings, board, device, self._poll_ms + _BUSY_BUS_MS)
        self.address = settings.integer("address", 1, 247, 1)
        if any(meter.address == self.address for meter in bus.meters):
            raise settings.error("address", "is already taken on this bus")
        bus.meters.append(self)
        if settings.has("map"):
            self._read_map(settings.section("map"))
        else:
            self._read_map(Section(MODELS[settings.choice("model", tuple(sorted(MODELS)))]))
        self._serial_number: bytes | None = None
        self._due_ms = 0
        self._unread: list[Block] = []
        self._answers: dict[Block, bytes] = {}

    def wanted(self) -> "Block | None":
        """Return what to ask the meter next, if it is time."""
        if not self._unread and self._clock.uptime_ms >= self._due_ms:
            self._due_ms = self._clock.uptime_ms + self._poll_ms
            self._unread, self._answers = list(self._blocks), {}
        return self._unread[0] if self._unread else None

    def take(self, data: bytes | None) -> bool:
        """Take the answer to `wanted`, or None for none. Return whether the poll is over."""
        block = self._unread.pop(0)
        if data is not None:
            self._answers[block] = data
        elif self._has_energy(block):
            self._unread = []
        if not self._unread:
            self._finish_poll()
        return not self._unread

    def _read_map(self, registers: Section) -> None:
        self._energy = [Value(registers.section("import_mwh"))]
        if registers.has("export_mwh"):
            self._energy.append(Value(registers.section("export_mwh")))
        for value in self._energy:
            if value.format != "float32":
                self._step_mwh = max(self._step_mwh, len(self._energy) * abs(value.times))
                self._resolution_mwh = max(self._resolution_mwh, abs(value.times))
        self._values: dict[int, list[Value]] = {}
        for name, key in _PER_PHASE.items():
            if registers.has(name):
                self._values[key] = [Value(phase) for phase in registers.sections(name, 3)]
        for name, key in _PER_METER.items():
            if registers.has(name):
                self._values[key] = [Value(registers.section(name))]
        values = self._energy + [value for phases in self._values.values() for value in phases]
        self._serial = None
        if registers.has("serial"):
            self._serial = Value(registers.section("serial"), False)
            values.append(self._serial)
        # Energy first, so that a dead meter holds up the bus for one request only.
        self._blocks = sorted(
            _blocks(values), key=lambda block: (not self._has_energy(block), block)
        )

    def _has_energy(self, block: "Block") -> bool:
        return any(value.is_in(block) for value in self._energy)

    def _decode(self, values: list[Value]) -> list[int]:
        """Return all of them or none."""
        decoded = [value.decode(value.find(self._answers)) for value in values]
        known = [value for value in decoded if value is not None]
        return known if len(known) == len(values) else []

    def _finish_poll(self) -> None:
        totals = self._decode(self._energy)
        if not totals or min(totals) < 0:
            self.fault()
            return
        if self._serial:
            self._serial_number = self._serial.find(self._answers) or self._serial_number
        # Totals that are read from elsewhere, or scaled otherwise, are another meter's too.
        layout = [
            [v.function, v.register, v.format, v.low_word_first, v.times] for v in self._energy
        ]
        identity = cbor.encode([self._serial_number or self.address, layout])
        values = {key: self._decode(phases) for key, phases in self._values.items()}
        self.hear(identity, (totals + [0])[:2], {key: got for key, got in values.items() if got})


def _blocks(values: list[Value]) -> "list[Block]":
    """Join neighbours into one request, but never across a gap, which many meters refuse."""
    blocks: list[Block] = []
    for function, start, words in sorted((v.function, v.register, v.words) for v in values):
        if blocks and blocks[-1][0] == function and start <= blocks[-1][1] + blocks[-1][2]:
            _, first, length = blocks.pop()
            blocks.append((function, first, max(length, start + words - first)))
        else:
            blocks.append((function, start, words))
    return blocks
