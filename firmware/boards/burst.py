"""Sampling for a converter that the processor must read itself: in bursts, with honest gaps."""

import time
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from core.seams import Sink

RATE_HZ = 2_000
_PERIOD_US = 1_000_000 // RATE_HZ
_FRAMES = 200
_REST_US = 50_000  # Leaves a third of the time to signing and the network.


class Bursts:
    def __init__(self, readers: "list[Callable[[], int]]", between: "Callable[[], None]") -> None:
        self._readers, self._between = readers, between
        self._frames = array("H", bytes(2 * _FRAMES * len(readers)))
        self._due_us: Any = time.ticks_us()
        self.busy = False

    def sample(self, sink: "Sink") -> None:
        now_us = time.ticks_us()
        behind_us = time.ticks_diff(now_us, self._due_us)
        # Just after a burst, the next frame is not yet due.
        if -_PERIOD_US <= behind_us < _REST_US:
            return
        # Any further ahead, and the ticks have wrapped in a gap of minutes.
        sink.skip((abs(behind_us) + _PERIOD_US // 2) // _PERIOD_US)
        self._due_us = now_us
        self.busy = True
        try:
            count = self._fill()
        finally:
            self.busy = False
        sink.feed(self._frames, 0, count)

    def _fill(self) -> int:
        """Stop at a read that fails or falls behind: what follows is missing, not a sample."""
        at = 0
        for frame in range(_FRAMES):
            while (late_us := time.ticks_diff(time.ticks_us(), self._due_us)) < 0:
                pass
            if late_us > 2 * _PERIOD_US:
                return frame
            try:
                for read in self._readers:
                    self._frames[at] = read()
                    at += 1
            except OSError:
                return frame
            self._due_us = time.ticks_add(self._due_us, _PERIOD_US)
            self._between()
        return _FRAMES
