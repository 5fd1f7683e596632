"""From a window's sums to volts, amperes and watts."""

from math import sqrt

from core import record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.settings import Section

    Angle = tuple[int, int]  # Its cosine and sine
    Sums = tuple[int, ...]  # The number of frames, then the kernel's sums

_FULL_SCALE = 4096
ONE_BITS = 28  # Angles in radians, and their sines, are fixed-point with this many fraction bits.
_TURN = 1_686_629_713  # 2 pi
_NOISE_FLOOR_COUNTS = 5
_LIVE_VOLTAGE_COUNTS = 64


class Phase:
    """The sensors of one phase. A span is what the converter's whole range stands for."""

    def __init__(self, settings: "Section", channels: int) -> None:
        self.current_channel = settings.integer("current_channel", 0, channels - 1)
        current_span_ma = settings.integer("current_span_ma", 1, 1 << 40)
        floor_ma = current_span_ma * _NOISE_FLOOR_COUNTS // _FULL_SCALE
        self.noise_floor_ma = settings.integer("noise_floor_ma", 0, current_span_ma, floor_ma)
        self.sign = -1 if settings.flag("reversed") else 1
        self.current_span_squared = (1000 * current_span_ma) ** 2
        self.assumed_voltage_mv = self._apart = self._held_ns = 0
        self.borrows_voltage = False
        if settings.has("assumed_voltage_mv"):
            self.assumed_voltage_mv = settings.integer("assumed_voltage_mv", 1_000, 1_000_000)
            self.voltage_channel = self.current_channel
            return
        self.voltage_channel = settings.integer("voltage_channel", 0, channels - 1)
        if self.voltage_channel == self.current_channel:
            raise settings.error("voltage_channel", "must differ from current_channel")
        voltage_span_mv = settings.integer("voltage_span_mv", 1, 1 << 40)
        self.voltage_span_squared = (1000 * voltage_span_mv) ** 2
        self.live_voltage_uv = 1000 * voltage_span_mv * _LIVE_VOLTAGE_COUNTS // _FULL_SCALE
        lag_mdeg = settings.thousandths("phase_deg", -60, 60, 0)
        borrowed_deg = settings.integer("voltage_lag_deg", 0, 240, 0)
        if borrowed_deg % 120:
            raise settings.error("voltage_lag_deg", "must be 0, 120 or 240")
        self.borrows_voltage = borrowed_deg > 0
        lag_mdeg += 1000 * ((borrowed_deg + 180) % 360 - 180)
        self._lag = lag_mdeg * _TURN // 360_000
        if not settings.flag("phase_deg_has_skew"):
            self._apart = self.current_channel - self.voltage_channel
            self._held_ns = settings.integer("phase_deg_skew_ns", 0, 1_000_000, 0)
        self._span_uw = self.sign * voltage_span_mv * current_span_ma
        self._turn(0)

    def allow_for_skew(self, radians: int, skew_ns: int) -> None:
        """The mains turns this far in the time from one channel's sample to the next's."""
        if self._apart and skew_ns:
            self._turn(self._apart * radians * (skew_ns - self._held_ns) // skew_ns)

    def _turn(self, later: int) -> None:
        """A current that is sampled later seems to lead."""
        cosine, sine = _angle(self._lag - later)
        self.gain = self._span_uw * cosine, self._span_uw * sine
        """The span of power, turned by the phase error of sensors and sampling."""


class Measurement:
    """One phase over one window."""

    def __init__(self, phase: Phase, sums: "Sums", clipped: bool, step: "Angle") -> None:
        n, v, i, u, vv, ii, vi, ui = sums
        # n * ab - a * b is n squared times a covariance: the window's own mean is the offset.
        scale = n * n * _FULL_SCALE**2
        self.quality = record.SENSOR_FAULT if clipped else 0
        self.current_ua = root((n * ii - i * i) * phase.current_span_squared // scale)
        if self.current_ua < phase.noise_floor_ma * 1000:
            self.current_ua = 0
        if phase.assumed_voltage_mv:
            self.voltage_uv, self.has_voltage = phase.assumed_voltage_mv * 1000, False
            self.quality |= record.VOLTAGE_ASSUMED
        else:
            self.voltage_uv = root((n * vv - v * v) * phase.voltage_span_squared // scale)
            self.has_voltage = self.voltage_uv >= phase.live_voltage_uv
            if not self.has_voltage:
                self.quality |= record.SENSOR_FAULT
            if phase.borrows_voltage:
                self.quality |= record.VOLTAGE_ASSUMED
        self.apparent_uva = most_uw = self.voltage_uv * self.current_ua // 1_000_000
        self.reactive_uvar = 0
        """Of the fundamental; positive where the current lags."""
        if phase.assumed_voltage_mv or not most_uw:
            self.power_uw = phase.sign * most_uw
            return
        # Two samples fix a sine. So qi is the product with the voltage a quarter cycle earlier,
        # and a phase error of any size is corrected exactly at the mains frequency.
        vi = n * vi - v * i
        qi = ((n * ui - u * i << ONE_BITS) - vi * step[0]) // step[1]
        cosine, sine = phase.gain
        scale <<= ONE_BITS
        self.reactive_uvar = (qi * cosine - vi * sine) // scale
        self.power_uw = max(-most_uw, min((vi * cosine + qi * sine) // scale, most_uw))


def angle_of(millidegrees: int) -> "Angle":
    return _angle(millidegrees * _TURN // 360_000)


def frame_angle(cycles: int, frames: int) -> "Angle":
    """Return how far the mains turns between two frames."""
    return _angle(_TURN * cycles // frames)


def skew_radians(cycles: int, frames: int, rate_hz: int, skew_ns: int) -> int:
    """Return how far the mains turns in that time."""
    return _TURN * cycles * rate_hz * skew_ns // (frames * 1_000_000_000)


def _angle(radians: int) -> "Angle":
    """Sum the series of exp(i * radians), whose terms go to four quarters in turn."""
    term = size = abs(radians)
    quarters, order = [1 << ONE_BITS, 0, 0, 0], 1
    while term:
        quarters[order & 3] += term
        order += 1
        term = (term * size >> ONE_BITS) // order
    sine = quarters[1] - quarters[3]
    return quarters[0] - quarters[2], sine if radians >= 0 else -sine


def root(number: int) -> int:
    """Return the exact whole root. The float is only Newton's first guess, so ports agree."""
    if number <= 0:
        return 0
    guess = int(sqrt(number))
    while True:
        guess = (guess + number // guess) >> 1
        if guess * guess <= number:
            return guess
