"""The ATM90E32AS metering chip, which adds up the energy of three clamps by itself.

Reading an energy register clears it, so a count cannot be asked for again. None is believed until
the chip has repeated it, the inputs' counts add up to its own total, and it still has our settings.
docs/metering-chip.md names the sources of the register map.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from core.seams import Frame

READ, SILENT, LOST = range(3)
"""How a poll went. A silent chip still holds its energy."""
COUNT_UW_MS = 11_250_000_000  # 3.125 mWh
LARGEST_GAIN = 19_000  # With more, a clipped current could overflow its register and seem small.

# Registers. One of a phase is at this address plus 0 to 2, and its gains at plus 0, 4 or 8.
_ENABLE, _CONSTANT_HIGH, _CONSTANT_LOW, _MODE, _AMPLIFIER = 0x00, 0x31, 0x32, 0x33, 0x34
_LEAST_ACTIVE, _LEAST_REACTIVE, _VOLTAGE_GAIN, _CURRENT_GAIN = 0x38, 0x39, 0x61, 0x62
_RESET, _LAST_DATA, _ACCESS = 0x70, 0x78, 0x7F
_ACTIVE_TOTAL, _ACTIVE, _REACTIVE, _REVERSE = 0x80, 0x81, 0x89, 4
_VOLTAGE, _CURRENT, _FREQUENCY = 0xD9, 0xDD, 0xF8
_READING, _RESET_KEY, _ACCESS_KEY = 0x8000, 0x789A, 0x55AA
_HIGH_3200, _LOW_3200 = 0x0861, 0xC468  # Pulses a kWh. These are also what a reset leaves.
_FOUR_WIRES, _FIRST_IN_TOTAL, _SIXTY_HZ = 0x80, 4, 0x1000
_ONE_WATT = 3_125  # Below that an input counts nothing, so that noise is no energy.
_GAINS_A_COUNT_A_SECOND = 205_000  # The product of both gains, for inputs at their full 720 mV
_FULL = 0x10000


class Input:
    """A voltage input and its clamp, as the chip counts them."""

    def __init__(self, place: int, voltage_gain: int, current_gain: int) -> None:
        self.place, self.gains = place, (voltage_gain, current_gain)
        self.most_a_second = voltage_gain * current_gain // _GAINS_A_COUNT_A_SECOND + 1
        self.voltage = self.current = 0
        """In 10 mV and in mA, over the last 16 cycles."""
        self.active = self.reactive = 0
        """Counts that nobody has taken yet, forward less reverse."""


class Chip:
    def __init__(self, frame: "Frame", now_ms: "Callable[[], int]") -> None:
        self._frame, self._now_ms = frame, now_ms
        self.inputs: list[Input] = []
        self.state = LOST
        self.frequency = 0
        """In 10 mHz, or 0 if it is unknown."""
        self.was_reset = False
        """It needs 6 ms from then to the next poll."""
        self._settings: dict[int, int] = {}  # Empty until the chip has them
        self._read_ms = self._reading_took_ms = 0

    def poll(self) -> None:
        self.state = SILENT if self._settings else LOST
        try:
            if not self._settings:
                self._start()
            elif self._is_running():
                self._read_levels()
                self.state = LOST
                if self._read_energy() and self._has_settings():
                    self.state = READ
                    self._follow_mains()
        except OSError:
            pass

    def _start(self) -> None:
        self.was_reset = not self.was_reset
        if self.was_reset:
            self._frame(_RESET, _RESET_KEY)
            return
        settings = {_CONSTANT_HIGH: _HIGH_3200, _CONSTANT_LOW: _LOW_3200, _MODE: _FOUR_WIRES}
        settings[_LEAST_ACTIVE] = settings[_LEAST_REACTIVE] = _ONE_WATT
        settings[_AMPLIFIER] = 0
        for each in self.inputs:
            settings[_MODE] |= _FIRST_IN_TOTAL >> each.place
            settings[_VOLTAGE_GAIN + 4 * each.place] = each.gains[0]
            settings[_CURRENT_GAIN + 4 * each.place] = each.gains[1]
        self._configure(settings)
        self._configure({_ENABLE: 1})  # Last, so that nothing is counted at other gains.
        self._read_ms = self._now_ms()
        self._has_settings()

    def _configure(self, changes: dict[int, int]) -> None:
        self._settings.update(changes)
        self._frame(_ACCESS, _ACCESS_KEY)
        for register, value in changes.items():
            self._frame(register, value)
        self._frame(_ACCESS, 0)

    def _is_running(self) -> bool:
        if self._read(_ENABLE) == 1:
            return True
        if self._read(_CONSTANT_LOW) == _LOW_3200 and self._read(_ENABLE) != 1:  # It has reset.
            self.state, self._settings = LOST, {}
        return False

    def _has_settings(self) -> bool:
        for register, value in self._settings.items():
            if self._frame(_READING | register, 0) != value and self._read(register) != value:
                self._settings = {}
                return False
        return True

    def _read_levels(self) -> None:
        for each in self.inputs:
            each.voltage = self._read(_VOLTAGE + each.place)
            each.current = self._read(_CURRENT + each.place)
        frequency = self._read(_FREQUENCY)
        self.frequency = frequency if 4_500 <= frequency <= 6_500 else 0

    def _follow_mains(self) -> None:
        mode = self._settings[_MODE]
        if self.frequency and (self.frequency > 5_500) != bool(mode & _SIXTY_HZ):
            self._configure({_MODE: mode ^ _SIXTY_HZ})

    def _read_energy(self) -> bool:
        """Return whether the counts can be believed. They are cleared either way."""
        since_ms, took_before_ms = self._read_ms, self._reading_took_ms
        rate = sum(each.most_a_second for each in self.inputs)
        counts, total = [0] * len(self.inputs), 0
        for _ in range(2):  # A delay between two reads may have made them differ.
            self._read_ms = self._now_ms()
            total += self._read_net(_ACTIVE_TOTAL)
            for at, each in enumerate(self.inputs):
                counts[at] += self._read_net(_ACTIVE + each.place)
            self._reading_took_ms = self._now_ms() - self._read_ms + 1
            # The total may have gone round where its parts have not.
            apart = abs((sum(counts) - total + _FULL // 2) % _FULL - _FULL // 2)
            agreed = apart <= 8 + rate * (took_before_ms + self._reading_took_ms) // 1000
            if agreed:
                break
        for each, active in zip(self.inputs, counts):
            reactive = self._read_net(_REACTIVE + each.place)
            each.active += active
            each.reactive += reactive
            most = each.most_a_second * (self._now_ms() - since_ms) // 1000 + 2
            # An input that is clipped can count up to twice as much.
            agreed = agreed and most < _FULL and max(abs(active), abs(reactive)) <= 2 * most
        return agreed

    def _read_net(self, forward: int) -> int:
        return self._read(forward) - self._read(forward + _REVERSE)

    def _read(self, register: int) -> int:
        """The chip keeps what it sent last, which mends a read that noise has spoilt."""
        value = self._frame(_READING | register, 0)
        for _ in range(4):
            before, value = value, self._frame(_READING | _LAST_DATA, 0)
            if value == before:
                return value
        raise OSError("no two reads agree")
