"""Exact sums over one voltage and current pair, kept per mains cycle and per window.

Adding frames allocates nothing. Each sum is two words, high * 65536 + low, so that it fits the
32-bit arithmetic of the kernel. With u the voltage one frame earlier, the sums are of
1, v, i, u, v*v, i*i, v*i and u*i.
"""

import sys
from array import array

# These bits name the port's native architecture. One without, such as 64-bit ARM, has no viper.
if getattr(sys.implementation, "_mpy", 0) >> 10:
    from meter._kernel_viper import add_frames, end_cycle
else:
    from meter._kernel_plain import add_frames, end_cycle

FULL_SCALE = 4096
MAX_FRAMES_AT_ONCE = 127  # 127 products of 12-bit counts stay below 2**31.
MAX_WINDOW_FRAMES = 4_000_000

_VOLTAGE, _CURRENT, _WIDTH, _LEVEL, _FLIP, _MIDDLE, _LAST, _CLIPPED, _CROSSED, _CYCLE = range(10)
_WINDOW = _CYCLE + 16
_TOP = FULL_SCALE - 1
_HYSTERESIS_COUNTS = 64


class Sums:
    def __init__(self, voltage_channel: int, current_channel: int, channels: int) -> None:
        self._state = array(
            "I", [voltage_channel, current_channel, channels] + [0] * (_WINDOW + 13)
        )
        self._state[_MIDDLE] = self._state[_LAST] = FULL_SCALE // 2
        self.watch(False)

    def watch(self, on: bool) -> None:
        """Make `add` stop once the voltage has been low and then rises through its middle."""
        state = self._state
        # The kernel tests (v ^ flip) > level, which with all bits flipped reads v < a low mark.
        state[_FLIP] = _TOP if on else 0
        state[_LEVEL] = _TOP - state[_MIDDLE] + _HYSTERESIS_COUNTS if on else 0xFFFF

    def add(self, frames: "array[int]", start: int, end: int) -> int:
        """Add at most MAX_FRAMES_AT_ONCE frames to the cycle; return the first not taken."""
        return add_frames(self._state, frames, start, end)

    def crossed(self) -> bool:
        return self._state[_CROSSED] != 0

    def end_cycle(self, keep: bool) -> None:
        end_cycle(self._state, 1 if keep else 0)

    def take_window(self) -> tuple[list[int], bool]:
        """Return the finished cycles' sums and whether a sample was at a rail; start afresh."""
        state = self._state
        sums = []
        for at in range(_WINDOW, _WINDOW + 16, 2):
            sums.append((state[at + 1] << 16) + state[at])
            state[at] = state[at + 1] = 0
        if sums[0]:
            state[_MIDDLE] = sums[1] // sums[0]
        clipped = state[_CLIPPED] != 0
        state[_CLIPPED] = 0
        return sums, clipped
