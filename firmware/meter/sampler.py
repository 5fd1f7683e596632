"""Turns a stream of frames into measurements, for each window of whole mains cycles."""

import sys

from core import record
from meter.power import Measurement, frame_angle, skew_radians

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable, Sequence

    from meter.power import Phase

# These bits name the port's native architecture. One without, such as 64-bit ARM, has no viper.
if TYPE_CHECKING or getattr(sys.implementation, "_mpy", 0) >> 10:
    from meter._kernel import Kernel as Kernel
else:
    from meter import _kernel_plain

    Kernel = _kernel_plain.load()

_SLOWEST_HZ, _NOMINAL_HZ, _FASTEST_HZ = 40, 50, 70
_LONGEST_BRIDGED_GAP_S = 2  # Of short gaps together
# A single gap this long is a stall of the firmware's own, such as a TLS handshake.
_SHORTEST_STALL_MS, _LONGEST_STALL_MS = 500, 10_000
_NOTABLE_SKEW = 1 << 13  # 0.002 degrees


class Window:
    """About a second of whole cycles, the same ones on every phase."""

    step_uw = 0

    def __init__(self, counts: "Sequence[int]", had_gap: bool) -> None:
        self.frames = counts[0]
        """How long the measurements are taken to have held, short gaps included."""
        self.observed_frames = counts[1]
        self.cycles = counts[2]
        """Those that ran from one crossing to the next."""
        self.cycle_frames = counts[3]
        self.quality = record.SENSOR_FAULT if counts[4] else 0
        if had_gap:
            self.quality |= record.SAMPLED_WITH_GAPS
        self.phases: list[Measurement] = []


class Sampler:
    def __init__(
        self,
        phases: "list[Phase]",
        channels: int,
        sample_rate_hz: int,
        on_window: "Callable[[Window], None]",
        by_burst: bool = False,
    ) -> None:
        """With `by_burst` each gap ends a window, and is filled half from either side.

        That costs time, but a current that starts or stops is then booked to within half a gap.
        """
        self._phases = phases
        self._kernel = Kernel(
            [(phase.voltage_channel, phase.current_channel) for phase in phases],
            channels,
            (
                sample_rate_hz // _FASTEST_HZ,
                sample_rate_hz // _SLOWEST_HZ,
                sample_rate_hz,
                sample_rate_hz * _LONGEST_BRIDGED_GAP_S,
            ),
        )
        self._angle = frame_angle(_NOMINAL_HZ, sample_rate_hz)
        self._on_window = on_window
        self._rate_hz = sample_rate_hz
        self._by_burst = by_burst
        self._before_gap: list[Measurement] = []
        self._had_gap = self._lost = self._closing = False
        self.skew_ns = self._skew = self._stalled = 0
        self._follow([not phase.assumed_voltage_mv for phase in phases])

    def feed(self, frames: "array[int]", start: int, end: int) -> None:
        while start := self._kernel.feed(frames, start, end):
            self.close_window()

    def absorb(self, frames: "array[int]", start: int, end: int) -> bool:
        """The window grows until the main loop is back to close it."""
        while not self._closing and (start := self._kernel.feed(frames, start, end)):
            pass
        return not self._closing

    def skip(self, count: int) -> None:
        gap_ms = count * 1000 // self._rate_hz
        if _SHORTEST_STALL_MS <= gap_ms <= _LONGEST_STALL_MS:
            # It is filled at the power after it, since a charger stalls only once it has stopped.
            self.close_window()
            self._lost, self._stalled, count = self._stalled > 0, count, 0
        elif self._by_burst and gap_ms < _SHORTEST_STALL_MS:
            count -= self._hold_over(count // 2)
        self._kernel.skip(count)
        self._had_gap, self._before_gap = True, []

    def close_window(self) -> None:
        """Report the cycles finished so far, if any. The one under way goes to the next window."""
        self._closing = True
        taken = self._kernel.take_window()
        self._closing = False
        if taken is None:
            return
        window = Window(taken[0], self._had_gap)
        window.frames += self._stalled
        window.quality |= record.SENSOR_FAULT if self._lost else 0
        self._had_gap, self._lost, self._stalled = False, False, 0
        if window.cycles:
            self._follow_frequency(window.cycles, window.cycle_frames)
        for phase, (sums, clipped) in zip(self._phases, taken[1]):
            window.phases.append(Measurement(phase, sums, clipped, self._angle))
        if not window.cycles:
            self._follow([measurement.has_voltage for measurement in window.phases])
        self._before_gap = window.phases
        self._on_window(window)

    def _hold_over(self, frames: int) -> int:
        """Book so many frames at the last burst's power, if it had a whole cycle. Return them."""
        self._kernel.skip(0)
        self.close_window()
        if not self._before_gap:
            return 0
        window = Window((frames, 0, 0, 0, 0), True)
        window.phases = self._before_gap
        self._on_window(window)
        return frames

    def _follow_frequency(self, cycles: int, frames: int) -> None:
        self._angle = frame_angle(cycles, frames)
        skew = skew_radians(cycles, frames, self._rate_hz, self.skew_ns) if self.skew_ns else 0
        if abs(skew - self._skew) > _NOTABLE_SKEW:
            self._skew = skew
            for phase in self._phases:
                phase.allow_for_skew(skew, self.skew_ns)

    def _follow(self, live: list[bool]) -> None:
        """Take the cycles from the first phase with a voltage. Without one, time cuts them."""
        self._kernel.follow(live.index(True) if True in live else None)
