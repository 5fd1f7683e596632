"""The sampling loop as machine code. `sums.py` explains the state."""

import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    ptr16 = array[int]
    ptr32 = array[int]

_VOLTAGE = const(0)
_CURRENT = const(1)
_WIDTH = const(2)
_LEVEL = const(3)
_FLIP = const(4)
_MIDDLE = const(5)
_LAST = const(6)
_CLIPPED = const(7)
_CROSSED = const(8)
_CYCLE = const(9)
_WINDOW = const(25)


@micropython.viper
def add_frames(state: ptr32, frames: ptr16, start: int, end: int) -> int:
    width = state[_WIDTH]
    at = start * width + state[_VOLTAGE]
    stop = end * width + state[_VOLTAGE]
    apart = state[_CURRENT] - state[_VOLTAGE]
    level = state[_LEVEL]
    flip = state[_FLIP]
    u = state[_LAST]
    sv = si = svv = sii = svi = sui = edges = 0
    state[_CROSSED] = 0
    while at < stop:
        v = frames[at]
        i = frames[at + apart]
        at += width
        sv += v
        si += i
        svv += v * v
        sii += i * i
        svi += v * i
        sui += u * i
        u = v
        edges |= (v - 1) | (v + 1) | (i - 1) | (i + 1)
        if (v ^ flip) > level:
            if flip == 0:
                state[_CROSSED] = 1
                break
            flip = 0
            level = state[_MIDDLE]
    end = (at - state[_VOLTAGE]) // width
    state[_LEVEL] = level
    state[_FLIP] = flip
    if edges >> 12:
        state[_CLIPPED] = 1
    state[_CYCLE] += end - start
    state[_CYCLE + 2] += sv
    state[_CYCLE + 4] += si
    state[_CYCLE + 6] += sv + state[_LAST] - u
    state[_CYCLE + 8] += svv & 0xFFFF
    state[_CYCLE + 9] += svv >> 16
    state[_CYCLE + 10] += sii & 0xFFFF
    state[_CYCLE + 11] += sii >> 16
    state[_CYCLE + 12] += svi & 0xFFFF
    state[_CYCLE + 13] += svi >> 16
    state[_CYCLE + 14] += sui & 0xFFFF
    state[_CYCLE + 15] += sui >> 16
    state[_LAST] = u
    return end


@micropython.viper
def end_cycle(state: ptr32, keep: int) -> object:  # Viper has no name for None.
    at = 0
    while at < 16:
        if keep:
            low = state[_WINDOW + at] + state[_CYCLE + at]
            state[_WINDOW + at] = low & 0xFFFF
            state[_WINDOW + at + 1] += state[_CYCLE + at + 1] + (low >> 16)
        state[_CYCLE + at] = 0
        state[_CYCLE + at + 1] = 0
        at += 2
    return None
