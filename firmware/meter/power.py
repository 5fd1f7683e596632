"""From a window's sums to volts, amperes and watts."""

from core import record
from meter.sums import FULL_SCALE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.settings import Section

    Delay = tuple[int, int, int]

_ONE_BITS = 28  # Angles in radians, and their sines, are fixed-point with this many fraction bits.
_TURN = 1_686_629_713  # 2 pi
_NOISE_FLOOR_COUNTS = 5
_LIVE_VOLTAGE_COUNTS = 64


class Phase:
    """The sensors of one phase. A span is what the converter's whole range stands for."""

    def __init__(self, settings: "Section", channels: int) -> None:
        self.current_channel = settings.integer("current_channel", 0, channels - 1)
        self.current_span_ma = settings.integer("current_span_ma", 1, 1 << 40)
        floor_ma = self.current_span_ma * _NOISE_FLOOR_COUNTS // FULL_SCALE
        self.noise_floor_ma = settings.integer("noise_floor_ma", 0, self.current_span_ma, floor_ma)
        self.sign = -1 if settings.flag("reversed") else 1
        self.assumed_voltage_mv = self.voltage_span_mv = self.shift = self._step = 0
        if settings.has("assumed_voltage_mv"):
            self.assumed_voltage_mv = settings.integer("assumed_voltage_mv", 1_000, 1_000_000)
            self.voltage_channel = self.current_channel
            return
        self.voltage_channel = settings.integer("voltage_channel", 0, channels - 1)
        if self.voltage_channel == self.current_channel:
            raise settings.error("voltage_channel", "must differ from current_channel")
        self.voltage_span_mv = settings.integer("voltage_span_mv", 1, 1 << 40)
        self.shift = settings.thousandths("phase_deg", -60, 60, 0) * _TURN // 360_000

    def delays(self, step: int) -> "tuple[Delay, Delay]":
        """Return those for active and reactive power. Most windows have the last one's `step`."""
        if step != self._step:
            self._delays = _delay(self.shift, step), _delay(self.shift + _TURN // 4, step)
            self._step = step
        return self._delays


class Measurement:
    """One phase over one window."""

    def __init__(self, phase: Phase, sums: list[int], clipped: bool, frame_angle: int) -> None:
        n, v, i, u, vv, ii, vi, ui = sums
        # Each of these is n squared times a (co)variance: the window's own mean is the offset.
        vv, ii, vi, ui = n * vv - v * v, n * ii - i * i, n * vi - v * i, n * ui - u * i
        scale = n * FULL_SCALE
        self.quality = record.SENSOR_FAULT if clipped else 0
        self.current_ua = _root(ii * (phase.current_span_ma * 1000) ** 2 // (scale * scale))
        if self.current_ua < phase.noise_floor_ma * 1000:
            self.current_ua = 0
        self.has_voltage = not phase.assumed_voltage_mv and vv >= (n * _LIVE_VOLTAGE_COUNTS) ** 2
        if phase.assumed_voltage_mv:
            self.quality |= record.VOLTAGE_ASSUMED
            self.voltage_uv = phase.assumed_voltage_mv * 1000
        else:
            self.voltage_uv = _root(vv * (phase.voltage_span_mv * 1000) ** 2 // (scale * scale))
            if not self.has_voltage:
                self.quality |= record.SENSOR_FAULT
        self.apparent_uva = self.voltage_uv * self.current_ua // 1_000_000
        self.reactive_uvar = 0
        """Of the fundamental; positive where the current lags."""
        if phase.assumed_voltage_mv:
            size_uw = self.apparent_uva
        else:
            if frame_angle and self.apparent_uva:
                lagging = _shifted(vi, ui, phase.delays(frame_angle)[1]) * phase.sign
                self.reactive_uvar = (
                    lagging * phase.voltage_span_mv * phase.current_span_ma // (scale * scale)
                )
            if phase.shift:
                vi = _shifted(vi, ui, phase.delays(frame_angle)[0])
            size_uw = abs(vi) * phase.voltage_span_mv * phase.current_span_ma // (scale * scale)
            size_uw = min(size_uw, self.apparent_uva) * (1 if vi >= 0 else -1)
        self.power_uw = phase.sign * size_uw


def frame_angle(cycles: int, frames: int) -> int:
    """Return how far the mains turns between two frames."""
    return _TURN * cycles // frames


def _delay(shift: int, step: int) -> "Delay":
    """Return the weights and divisor that delay the voltage by `shift`, from delays 0 and `step`.

    Two samples fix a sine, so this is exact at the mains frequency for a shift of any size.
    """
    return _sine(step - shift), _sine(shift), _sine(step)


def _shifted(now: int, earlier: int, delay: "Delay") -> int:
    return (now * delay[0] + earlier * delay[1]) // delay[2]


def _sine(angle: int) -> int:
    term = total = angle
    for order in range(2, 14, 2):
        term = -(term * angle * angle >> 2 * _ONE_BITS) // (order * (order + 1))
        total += term
    return total


def _root(number: int) -> int:
    if number <= 0:
        return 0
    guess = 1 << 2 * len(f"{number:x}")
    while True:
        better = (guess + number // guess) >> 1
        if better >= guess:
            return guess
        guess = better
