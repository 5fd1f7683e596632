"""Cuts a stream of frames into whole mains cycles, and those into windows."""

from core import record
from meter.power import Measurement, frame_angle
from meter.sums import MAX_FRAMES_AT_ONCE, Sums

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from meter.power import Phase

_SLOWEST_HZ, _NOMINAL_HZ, _FASTEST_HZ = 40, 50, 70
_LONGEST_BRIDGED_GAP_S = 2


class Window:
    """About a second of whole cycles, the same ones on every phase."""

    def __init__(self) -> None:
        self.phases: list[Measurement] = []
        self.observed_frames = 0
        self.frames = 0
        """How long the measurements are taken to have held, short gaps included."""
        self.cycles = 0
        self.cycle_frames = 0
        """The length of those `cycles` that ran from one crossing to the next."""
        self.quality = 0


class Sampler:
    def __init__(
        self,
        phases: "list[Phase]",
        channels: int,
        sample_rate_hz: int,
        on_window: "Callable[[Window], None]",
    ) -> None:
        self._phases = phases
        self._sums = [Sums(p.voltage_channel, p.current_channel, channels) for p in phases]
        self._rate_hz = sample_rate_hz
        self._longest_cycle = sample_rate_hz // _SLOWEST_HZ
        self._shortest_cycle = sample_rate_hz // _FASTEST_HZ
        self._angle = frame_angle(_NOMINAL_HZ, sample_rate_hz)
        self._on_window = on_window
        self._window = Window()
        self._length = self._gap_frames = 0
        self._lead = self._sums[0]
        self._follow([not phase.assumed_voltage_mv for phase in phases])
        self._began_at_crossing = False
        self._synchronised = False

    def feed(self, frames: "array[int]", start: int, end: int) -> None:
        while start < end:
            # Not `min`: looking up a built-in costs as much as several frames do.
            room = self._longest_cycle - self._length
            stop = start + (room if room < MAX_FRAMES_AT_ONCE else MAX_FRAMES_AT_ONCE)
            lead = self._lead
            stop = lead.add(frames, start, stop if stop < end else end)
            for sums in self._sums:
                if sums is not lead:
                    sums.add(frames, start, stop)
            self._length += stop - start
            start = stop
            if lead.crossed():
                lead.watch(True)
                if self._length >= self._shortest_cycle or not self._began_at_crossing:
                    self._end_cycle(True)
            elif self._length == self._longest_cycle:
                self._end_cycle(False)

    def skip(self, count: int) -> None:
        self._drop_cycle()
        self._window.quality |= record.SAMPLED_WITH_GAPS
        self._gap_frames += count
        self._began_at_crossing = self._synchronised = False
        self._lead.watch(self._has_voltage)

    def close_window(self) -> None:
        """Report the cycles finished so far, if any. The one under way goes to the next window."""
        window = self._window
        if not window.observed_frames:
            return
        self._window = Window()
        if window.cycles:
            self._angle = frame_angle(window.cycles, window.cycle_frames)
        for phase, sums in zip(self._phases, self._sums):
            totals, clipped = sums.take_window()
            window.phases.append(Measurement(phase, totals, clipped, self._angle))
        if not window.cycles:
            self._follow([measurement.has_voltage for measurement in window.phases])
        self._on_window(window)

    def _follow(self, live: list[bool]) -> None:
        """Take the cycles from the first phase with a voltage. Without one, time cuts them."""
        self._lead.watch(False)
        self._has_voltage = True in live
        if self._has_voltage:
            self._lead = self._sums[live.index(True)]
            self._lead.watch(True)

    def _end_cycle(self, crossed: bool) -> None:
        window = self._window
        if self._gap_frames:
            if self._gap_frames > _LONGEST_BRIDGED_GAP_S * self._rate_hz:
                window.quality |= record.SENSOR_FAULT
            else:
                window.frames += self._gap_frames
            self._gap_frames = 0
        if crossed and self._began_at_crossing:
            window.cycles += 1
            window.cycle_frames += self._length
        if crossed and not self._synchronised:
            self._drop_cycle()  # The stub of a cycle would skew the offset; its time still counts.
        else:
            for sums in self._sums:
                sums.end_cycle(True)
            window.observed_frames += self._length
            window.frames += self._length
            self._length = 0
        self._synchronised = True
        self._began_at_crossing = crossed
        if window.frames >= self._rate_hz:
            self.close_window()

    def _drop_cycle(self) -> None:
        for sums in self._sums:
            sums.end_cycle(False)
        self._window.frames += self._length
        self._length = 0
