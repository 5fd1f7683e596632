"""Sampling for a converter that the processor must read itself: in bursts, with honest gaps."""

import time
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from core.seams import Sink

_PERIODS_US = (500, 625, 800, 1_000, 1_250, 1_600, 2_000)  # Each divides a second.
_BURST_US = 100_000
_REST_US = 50_000  # Leaves a third of the time to signing and the network.
_LATEST_US = 1_500  # A frame may be this late. It outlasts a tick of the pilot that sees no change.
_TRIALS = 8
_SHORT_BURSTS = 50  # So many in a row, and it is no accident.


class Bursts:
    """Takes the highest rate at which reading a frame leaves a third of its period free."""

    def __init__(
        self,
        readers: "list[Callable[[], int]]",
        between: "Callable[[], None]",
        log: "Callable[[str], None]",
    ) -> None:
        self._readers, self._between, self._log = readers, between, log
        self._frames = array("H", bytes(2 * len(readers) * (_BURST_US // _PERIODS_US[0])))
        self._due_us: Any = time.ticks_us()
        self._reading_us = self._short_bursts = 0
        self.busy = False
        frame_us = min(self._time_a_frame() for _ in range(_TRIALS))
        fitting = [period for period in _PERIODS_US if 2 * period >= 3 * frame_us]
        self._period_us = min(fitting or _PERIODS_US[-1:])
        self.rate_hz = 1_000_000 // self._period_us

    def sample(self, sink: "Sink") -> None:
        now_us, period_us = time.ticks_us(), self._period_us
        behind_us = time.ticks_diff(now_us, self._due_us)
        # Just after a burst, the next frame is not yet due.
        if -period_us <= behind_us < _REST_US:
            return
        # Any further ahead, and the ticks have wrapped in a gap of minutes.
        sink.skip((abs(behind_us) + period_us // 2) // period_us)
        self._due_us = time.ticks_us()
        wanted = _BURST_US // period_us
        self.busy = True
        try:
            count = self._fill(wanted, period_us, self._between)
        finally:
            self.busy = False
        self._due_us = time.ticks_add(now_us, count * period_us)
        if count:
            sink.skew_ns = 1000 * self._reading_us // (count * len(self._readers))
        sink.feed(self._frames, 0, count)
        self._short_bursts = self._short_bursts + 1 if 0 < count < wanted // 2 else 0
        if self._short_bursts == _SHORT_BURSTS:
            self._log("this board cannot keep up with its channels; use fewer, or a faster board")

    def _time_a_frame(self) -> int:
        self._due_us = began_us = time.ticks_us()
        self._fill(1, 0, lambda: None)
        return time.ticks_diff(time.ticks_us(), began_us)

    def _fill(self, count: int, period_us: int, between: "Callable[[], None]") -> int:
        """Stop at a read that fails or falls behind: what follows is missing, not a sample."""
        frames, readers, due_us = self._frames, self._readers, self._due_us
        ticks_us, ticks_diff = time.ticks_us, time.ticks_diff
        at = self._reading_us = 0
        for frame in range(count):
            while (late_us := ticks_diff(ticks_us(), due_us)) < 0:
                pass
            if late_us > _LATEST_US:
                return frame
            try:
                began_us = ticks_us()
                for read in readers:
                    frames[at] = read()
                    at += 1
                self._reading_us += ticks_diff(ticks_us(), began_us)
            except OSError:
                return frame
            due_us = time.ticks_add(due_us, period_us)
            between()
        return count
