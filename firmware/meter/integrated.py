"""The points whose clamps are on metering chips. A poll each second loses nothing."""

from core import record
from meter.atm90e32 import COUNT_UW_MS, LARGEST_GAIN, LOST, SILENT, Chip, Input
from meter.point import SILENT_AFTER_MS, Point
from meter.power import ONE_BITS, angle_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.device import Device
    from core.seams import Board
    from core.settings import Section

_POLL_EVERY_MS, _AFTER_RESET_MS = 1_000, 20
_SHORTEST_WINDOW_MS = 450  # Over less, a single count would be much power.
_SETTLES_MS = 500  # From a start until the chip's voltages and currents are there
_READS_APART_MS = 50  # At most, between two clamps, with a collection between
_LIVE_VOLTAGE_UV = 20_000_000
_FULL_SCALE_UA, _FULL_SCALE_UV = 2_341, 23_410  # For each unit of gain


class Clamp:
    """One phase of a point: its settings, and its measurement over the last window."""

    assumed_voltage_mv = 0

    def __init__(self, settings: "Section", chips: "Chips") -> None:
        number = settings.integer("input", 1, 6) - 1
        self.chip = chips.chip(number // 3)
        if any(other.place == number % 3 for other in self.chip.inputs):
            raise settings.error("input", f"{number + 1} is already used")
        gain = settings.integer("current_gain", 100, 12 * LARGEST_GAIN)
        # A large clamp is given a part of its gain, and what the chip says is multiplied.
        self._times = -(-gain // LARGEST_GAIN)
        voltage_gain = settings.integer("voltage_gain", 100, 65_535)
        self.input = Input(number % 3, voltage_gain, (gain + self._times // 2) // self._times)
        self._most_ua, self._most_uv = gain * _FULL_SCALE_UA, voltage_gain * _FULL_SCALE_UV
        self.chip.inputs.append(self.input)
        self.count = self._times * COUNT_UW_MS
        self._sign = -1 if settings.flag("reversed") else 1
        self._angle = angle_of(settings.thousandths("phase_deg", -60, 60, 0))
        self._active = self._reactive = 0
        self.voltage_uv = self.current_ua = self.power_uw = self.reactive_uvar = 0
        self.apparent_uva = self.quality = 0
        self.has_voltage = False

    def take(self) -> int:
        """Return the energy since the last time, in microwatts times milliseconds."""
        counted, scale = self.input, self._sign * self.count
        cosine, sine = self._angle
        active = scale * (counted.active * cosine + counted.reactive * sine) >> ONE_BITS
        self._reactive += scale * (counted.reactive * cosine - counted.active * sine) >> ONE_BITS
        self._active += active
        counted.active = counted.reactive = 0
        return active

    def drop(self) -> None:
        self.input.active = self.input.reactive = self._active = self._reactive = 0

    def measure(self, duration_ms: int) -> None:
        self.voltage_uv = 10_000 * self.input.voltage
        self.current_ua = 1_000 * self._times * self.input.current
        self.apparent_uva = self.voltage_uv * self.current_ua // 1_000_000
        self.power_uw = self._active // duration_ms
        self.reactive_uvar = self._reactive // duration_ms
        self._active = self._reactive = 0
        self.has_voltage = self.voltage_uv >= _LIVE_VOLTAGE_UV
        sound = self.current_ua < self._most_ua and self.voltage_uv < self._most_uv
        self.quality = 0 if sound and self.has_voltage else record.SENSOR_FAULT


class _Polled:
    """Feeds a point from its clamps. It is also the point's window, with milliseconds as frames."""

    quality = 0

    def __init__(self, point: Point, clamps: "list[Clamp]") -> None:
        self._point, self._clamps = point, clamps
        self._booked_ms = self._window_ms = 0
        self._measured_ms: int | None = None
        self._counting = False
        self._shortest_ms = _SHORTEST_WINDOW_MS
        self.frames = self.observed_frames = self.cycles = self.cycle_frames = self.step_uw = 0

    def take(self, now_ms: int) -> None:
        """Phases are netted, so the energy of one is known only if that of all is."""
        point, states = self._point, [clamp.chip.state for clamp in self._clamps]
        if self._measured_ms is None:
            self._measured_ms = now_ms
        if LOST in states:
            for clamp in self._clamps:
                clamp.drop()
            self._booked_ms = self._window_ms = now_ms
            self._shortest_ms = _SHORTEST_WINDOW_MS + _SETTLES_MS
            point.registers.quality |= record.SENSOR_FAULT if self._counting else 0
        elif SILENT not in states:
            self._counting = True
            self._book(now_ms)
            if now_ms - self._window_ms >= self._shortest_ms:
                self._measure(now_ms)
        if now_ms - self._measured_ms > SILENT_AFTER_MS:
            point.fall_silent()

    def _book(self, now_ms: int) -> None:
        energies = [clamp.take() for clamp in self._clamps]
        moved = sum(map(abs, energies)) * _READS_APART_MS // max(now_ms - self._booked_ms, 1)
        self._point.book(energies, moved + 2 * sum(clamp.count for clamp in self._clamps))
        self._booked_ms = now_ms

    def _measure(self, now_ms: int) -> None:
        self.frames = self.observed_frames = now_ms - self._window_ms
        self._window_ms = self._measured_ms = now_ms
        self._shortest_ms = _SHORTEST_WINDOW_MS
        self.cycles = self._clamps[0].chip.frequency * self.frames
        self.cycle_frames = 100_000 * self.frames if self.cycles else 0
        self.step_uw = max(clamp.count for clamp in self._clamps) // self.frames
        for clamp in self._clamps:
            clamp.measure(self.frames)
        self._point.note(self, self._clamps)
        self._point.report_reversed_clamps()


class Chips:
    def __init__(self, board: "Board", device: "Device") -> None:
        self._board, self._device = board, device
        self._chips: dict[int, Chip] = {}
        self._polled: list[_Polled] = []
        self._due_ms = 0

    def add(self, settings: "Section", phases: "list[Section]") -> Point:
        clamps = [Clamp(phase, self) for phase in phases]
        point = Point(settings, self._device.recorder, clamps, 1_000)
        self._polled.append(_Polled(point, clamps))
        return point

    def chip(self, number: int) -> Chip:
        if number not in self._chips:
            self._chips[number] = Chip(self._board.open_metering_chip(number), self._now_ms)
        return self._chips[number]

    def step(self) -> None:
        if self._device.clock.uptime_ms >= self._due_ms:
            self.poll()

    def poll(self) -> None:
        now_ms = self._now_ms()
        for chip in self._chips.values():
            if not chip.was_reset or now_ms >= self._due_ms:
                chip.poll()
        starting = any(chip.was_reset for chip in self._chips.values())
        self._due_ms = self._now_ms() + (_AFTER_RESET_MS if starting else _POLL_EVERY_MS)
        for polled in self._polled:
            polled.take(now_ms)

    def _now_ms(self) -> int:
        clock = self._device.clock
        clock.advance(self._board.ticks_ms())
        return clock.uptime_ms
