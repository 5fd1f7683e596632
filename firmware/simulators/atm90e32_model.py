"""A model of the ATM90E32AS for the benches, at the level of its SPI bytes and its registers.

It shares nothing with the driver. It has no noise and no error of its own, and the scale of its
inputs is inferred from published gains; see docs/metering-chip.md.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    Signal = tuple[float, float, float, float]  # At the pins: both RMS volts, and both products

_UNITS_A_VOLT = 3.252  # Of a level's register, for each unit of gain
_CLIPS_ABOVE_V = 0.9  # RMS, of a sine that is cut well short
_DEAF_AFTER_RESET_S = 0.005
_CYCLES_A_REFRESH = 16
_PL_OF_3200 = 140_625_000
_GAINS = {address + 4 * phase: 0x8000 for address in (0x61, 0x62) for phase in range(3)}


class Atm90e32:
    def __init__(self) -> None:
        self.saturates = False
        """Whether a full energy register stays so, or starts again. No source says which."""
        self._received: list[int] | None = None
        self._answer = 0
        self.reset()

    def reset(self) -> None:
        self.registers = {0x00: 0, 0x31: 0x0861, 0x32: 0xC468, 0x33: 0x0087, 0x78: 0, 0x7F: 0}
        self.registers.update(_GAINS)
        self._parts: dict[int, float] = {}  # Of a count, with their sign, by forward register
        self._squares = [0.0] * 6
        self._refreshing_s, self._deaf_s = 0.0, _DEAF_AFTER_RESET_S

    def advance(self, seconds: float, signals: "list[Signal]", hz: float) -> None:
        """Have the three phases' inputs stay so for a while."""
        self._deaf_s -= seconds
        if not self.registers[0x00]:
            return
        total = 0.0
        for phase, (voltage_v, current_v, active, reactive) in enumerate(signals):
            amplified = 1 << (self._get(0x34) >> 2 * phase & 3)
            kept = min(1, _CLIPS_ABOVE_V / max(current_v * amplified, 1e-9))
            volts = self._get(0x61 + 4 * phase) * _UNITS_A_VOLT / 100
            amperes = self._get(0x62 + 4 * phase) * _UNITS_A_VOLT / 1000 * amplified * kept
            self._squares[phase] += (100 * volts * voltage_v) ** 2 * seconds
            self._squares[3 + phase] += (1000 * amperes * current_v) ** 2 * seconds
            watts, vars_ = active * volts * amperes, reactive * volts * amperes
            size = (abs(watts) + abs(vars_)) / 0.00032
            if size >= self._get(0x38):
                self._count(0x81 + phase, watts * seconds)
                total += watts if self._get(0x33) >> 2 - phase & 1 else 0
            if size >= self._get(0x39):
                self._count(0x89 + phase, vars_ * seconds)
        self._count(0x80, total * seconds)
        self._refreshing_s += seconds
        if self._refreshing_s >= _CYCLES_A_REFRESH / hz:
            for address, squares in zip((0xD9, 0xDA, 0xDB, 0xDD, 0xDE, 0xDF), self._squares):
                self.registers[address] = round((squares / self._refreshing_s) ** 0.5) & 0xFFFF
            self.registers[0xF8] = round(100 * hz) if signals[0][0] > 0.01 else 0
            self._squares, self._refreshing_s = [0.0] * 6, 0.0

    def select(self, selected: bool) -> None:
        self._received = [] if selected and self._deaf_s <= 0 else None

    def next_byte(self) -> int:
        """Return what it sends while it takes the next. An undriven line reads high."""
        received = self._received or []
        if len(received) in (2, 3) and received[0] >> 7:
            return self._answer >> 8 * (3 - len(received)) & 0xFF
        return 0xFF

    def shift(self, byte: int) -> int:
        """Take a byte, and return the one sent meanwhile."""
        sent, received = self.next_byte(), self._received
        if received is None:
            return sent
        received.append(byte)
        if len(received) == 2 and received[0] >> 7:
            address = (received[0] & 3) << 8 | byte
            self._answer = self.registers[0x78] = self._get(address)
            if 0x80 <= address <= 0xAF:
                self.registers[address] = 0
        elif len(received) == 4 and not received[0] >> 7:
            self._write((received[0] & 3) << 8 | received[1], received[2] << 8 | byte)
        return sent

    def frame(self, first: int, second: int) -> int:
        """Trade four bytes, as a board's `Frame` does."""
        self.select(True)
        sent = [self.shift(byte) for byte in divmod(first, 256) + divmod(second, 256)]
        self.select(False)
        return sent[2] << 8 | sent[3]

    def _get(self, address: int) -> int:
        return self.registers.get(address, 0)

    def _write(self, address: int, value: int) -> None:
        self.registers[0x78] = value
        if address == 0x70 and value == 0x789A:
            self.reset()
        elif address == 0x7F or (address < 0x70 and self.registers[0x7F] == 0x55AA):
            self.registers[address] = value

    def _count(self, forward: int, joules: float) -> None:
        """A count is a hundredth of a pulse."""
        pulses_a_kwh = 3200 * _PL_OF_3200 / max(self._get(0x31) << 16 | self._get(0x32), 1)
        counts = self._parts.get(forward, 0) + joules / 3.6e6 * pulses_a_kwh * 100
        whole = int(counts)
        self._parts[forward] = counts - whole
        address = forward + 4 * (whole < 0)
        total = self._get(address) + abs(whole)
        self.registers[address] = min(total, 0xFFFF) if self.saturates else total & 0xFFFF
