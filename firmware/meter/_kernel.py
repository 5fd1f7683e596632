"""Everything that is done for each frame or mains cycle, as machine code that allocates nothing.

It cuts frames into cycles at one voltage's rising crossings, and keeps exact sums for each pair of
a voltage and a current, per cycle and per window. With u the voltage one frame earlier, the sums
are of v, i, u, v*v, i*i, v*i and u*i. A sum of products is two words, low + 4096 * high. So no word
grows by 4096 a frame, and 32 bits hold a window of half a million frames.

Viper keeps only a function's first two locals in registers, so the busiest come first.
Without its decorators this must stay plain Python with the same results: see `_kernel_plain.py`.
"""

from array import array

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from meter.power import Sums

    ptr16: Any = None
    ptr32: Any = None

_HYSTERESIS_COUNTS = const(64)
_FRAMES_AT_ONCE = const(127)  # 127 products of 12-bit counts stay below 2**31.

# The state is one array of words. First come its length, a frame's, and the limits in frames.
_WORDS = const(0)
_WIDTH = const(1)
_SHORTEST_CYCLE = const(2)
_LONGEST_CYCLE = const(3)
_FULL_WINDOW = const(4)
_LONGEST_GAP = const(5)
# The cycle under way
_LEAD = const(6)  # Where the pair whose voltage cuts cycles starts. With 0, time cuts them.
_WAS_LOW = const(7)
_LENGTH = const(8)
_BEGAN_AT_CROSSING = const(9)
_SYNCHRONISED = const(10)
_GAP = const(11)
# The window under way, as `take_window` returns it
_FRAMES = const(12)
_OBSERVED_FRAMES = const(13)
_CYCLES = const(14)
_CYCLE_FRAMES = const(15)
_GAP_TOO_LONG = const(16)
_PAIRS = const(17)
# From the start of each pair
_VOLTAGE = const(0)
_CURRENT = const(1)
_MIDDLE = const(2)
_LAST = const(3)
_CLIPPED = const(4)
_CYCLE_SUMS = const(5)
_SUM_WORDS = const(11)
_WINDOW_SUMS = const(_CYCLE_SUMS + _SUM_WORDS)
_PAIR_WORDS = const(_WINDOW_SUMS + _SUM_WORDS)

_ZEROS = array("I", bytes(4 * _SUM_WORDS))


class Kernel:
    def __init__(
        self, pairs: list[tuple[int, int]], channels: int, limits: tuple[int, int, int, int]
    ) -> None:
        """`limits` are the shortest and longest cycle, a full window and the longest gap."""
        size = _PAIRS + _PAIR_WORDS * len(pairs)
        state = self._state = array("I", bytes(4 * size))
        state[:_LEAD] = array("I", (size, channels) + limits)
        for at, pair in zip(range(_PAIRS, size, _PAIR_WORDS), pairs):
            state[at + _VOLTAGE], state[at + _CURRENT] = pair
            state[at + _MIDDLE] = state[at + _LAST] = 2048

    def follow(self, pair: int | None) -> None:
        """Cut cycles at this pair's voltage, or with None by time alone."""
        self._state[_LEAD] = 0 if pair is None else _PAIRS + _PAIR_WORDS * pair
        self._state[_WAS_LOW] = 0

    def feed(self, frames: "array[int]", start: int, end: int) -> int:
        """Take frames until a window is full, and return the next. Return 0 if none filled."""
        return _feed(self._state, start, end, self._state, frames)

    def skip(self, count: int) -> None:
        """Drop the cycle under way. Its time counts, and the gap's once another has ended."""
        state = self._state
        _end_cycle(state, 0)
        if state[_FRAMES] - state[_OBSERVED_FRAMES] > state[_LONGEST_GAP]:
            # Stubs with no whole cycle among them are one long gap.
            state[_FRAMES], state[_GAP_TOO_LONG] = state[_OBSERVED_FRAMES], 1
        state[_GAP] = min(state[_GAP] + count, state[_LONGEST_GAP] + 1)
        state[_WAS_LOW] = state[_BEGAN_AT_CROSSING] = state[_SYNCHRONISED] = 0

    def take_window(self) -> "tuple[array[int], list[tuple[Sums, bool]]] | None":
        """Hand over the finished cycles, if any, and start afresh.

        Return the window's counts, and each pair's sums with whether a sample was at a rail.
        """
        state = self._state
        observed = state[_OBSERVED_FRAMES]
        if not observed:
            return None
        counts = state[_FRAMES:_PAIRS]
        pairs: list[tuple[Sums, bool]] = []
        state[_FRAMES:_PAIRS] = _ZEROS[: _PAIRS - _FRAMES]
        for pair in range(_PAIRS, state[_WORDS], _PAIR_WORDS):
            first, end = pair + _WINDOW_SUMS, pair + _PAIR_WORDS
            v, i, u, vv, ii, vi, ui, vv_high, ii_high, vi_high, ui_high = state[first:end]
            state[first:end] = _ZEROS
            vv, ii = vv + (vv_high << 12), ii + (ii_high << 12)
            vi, ui = vi + (vi_high << 12), ui + (ui_high << 12)
            pairs.append(((observed, v, i, u, vv, ii, vi, ui), state[pair + _CLIPPED] != 0))
            state[pair + _CLIPPED] = 0
            state[pair + _MIDDLE] = min(max(v // observed, _HYSTERESIS_COUNTS + 1), 4094)
        return counts, pairs


@micropython.viper
def _feed(state: ptr32, start: int, end: int, words: object, block: object) -> int:
    """`words` is the state as an object, since passing a pointer on can allocate."""
    width = state[_WIDTH]
    lead = state[_LEAD]
    while start < end:
        stop = start + state[_LONGEST_CYCLE] - state[_LENGTH]
        if stop > start + _FRAMES_AT_ONCE:
            stop = start + _FRAMES_AT_ONCE
        if stop > end:
            stop = end
        crossing = int(_add(start * width, 0, stop * width, block, words, lead)) if lead else 0
        if crossing:
            stop = crossing
        pair = _PAIRS
        while pair < state[_WORDS]:
            if pair != lead:
                _add(start * width, 0, stop * width, block, words, pair)
            pair += _PAIR_WORDS
        length = state[_LENGTH] + stop - start
        state[_LENGTH] = length
        start = stop
        if crossing == 0 and length < state[_LONGEST_CYCLE]:
            continue
        if crossing and state[_BEGAN_AT_CROSSING]:
            if length < state[_SHORTEST_CYCLE]:
                continue
            state[_CYCLES] += 1
            state[_CYCLE_FRAMES] += length
        _end_cycle(words, state[_SYNCHRONISED] if crossing else 1)  # A stub would skew the offset.
        state[_BEGAN_AT_CROSSING] = crossing
        state[_SYNCHRONISED] = 1
        if state[_GAP] > state[_LONGEST_GAP]:
            state[_GAP_TOO_LONG] = 1
        else:
            state[_FRAMES] += state[_GAP]
        state[_GAP] = 0
        if state[_FRAMES] >= state[_FULL_WINDOW]:
            return start
    return 0


@micropython.viper
def _add(at: int, v: int, stop: int, frames: ptr16, state: ptr32, pair: int) -> int:
    """Add a pair's samples to the cycle. `v` is a parameter only to get a register.

    The lead stops once its voltage, having been low, rises past its middle, and returns the number
    of the next frame. Otherwise this returns 0.
    """
    width = state[_WIDTH]
    at += state[pair + _VOLTAGE]
    apart = state[pair + _CURRENT] - state[pair + _VOLTAGE]
    v = state[pair + _LAST]
    low = 1  # A voltage from `low` to `high` is neither at a rail nor awaited.
    high = 4094
    if pair == state[_LEAD]:
        if state[_WAS_LOW]:
            high = state[pair + _MIDDLE]
        else:
            low = state[pair + _MIDDLE] - _HYSTERESIS_COUNTS
    sv = si = svv = sii = svi = sui = crossing = 0
    while stop > at:  # Operands are in the order for which viper moves least.
        i = frames[apart + at]
        sui = i * v + sui
        v = frames[at]
        at = width + at
        sv += v
        si += i
        svv = v * v + svv
        sii = i * i + sii
        svi = i * v + svi
        if ((v - low) | (high - v) | (i - 1) | (i + 1)) >> 12:
            if ((v - 1) | (v + 1) | (i - 1) | (i + 1)) >> 12:
                state[pair + _CLIPPED] = 1
            if pair != state[_LEAD]:
                continue
            if v < low:
                state[_WAS_LOW] = low = 1
                high = state[pair + _MIDDLE]
            elif v > high and state[_WAS_LOW] == 1:
                state[_WAS_LOW] = 0
                crossing = at // width
                break
    at = pair + _CYCLE_SUMS
    state[at] += sv
    state[at + 1] += si
    state[at + 2] += sv + state[pair + _LAST] - v
    state[at + 3] += svv & 4095
    state[at + 4] += sii & 4095
    state[at + 5] += svi & 4095
    state[at + 6] += sui & 4095
    state[at + 7] += svv >> 12
    state[at + 8] += sii >> 12
    state[at + 9] += svi >> 12
    state[at + 10] += sui >> 12
    state[pair + _LAST] = v
    return crossing


@micropython.viper
def _end_cycle(state: ptr32, keep: int) -> object:  # Viper has no name for None.
    """Its time goes to the window, and with `keep` its sums too."""
    state[_FRAMES] += state[_LENGTH]
    state[_OBSERVED_FRAMES] += keep * state[_LENGTH]
    state[_LENGTH] = 0
    pair = _PAIRS
    while pair < state[_WORDS]:
        at = pair + _CYCLE_SUMS
        while at < pair + _WINDOW_SUMS:
            state[at + _SUM_WORDS] += keep * state[at]
            state[at] = 0
            at += 1
        pair += _PAIR_WORDS
    return None
