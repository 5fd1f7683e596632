"""The sampling loop for ports without viper. It leaves the same window as `_kernel_viper.py`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_VOLTAGE, _CURRENT, _WIDTH, _LEVEL, _FLIP, _MIDDLE, _LAST, _CLIPPED, _CROSSED, _CYCLE = range(10)
_WINDOW = _CYCLE + 16


def add_frames(state: "array[int]", frames: "array[int]", start: int, end: int) -> int:
    width, voltage, current = state[_WIDTH], state[_VOLTAGE], state[_CURRENT]
    level, flip, u = state[_LEVEL], state[_FLIP], state[_LAST]
    sv = si = su = svv = sii = svi = sui = 0
    state[_CROSSED] = 0
    for frame in range(start, end):
        v, i = frames[frame * width + voltage], frames[frame * width + current]
        sv, si, su = sv + v, si + i, su + u
        svv, sii, svi, sui = svv + v * v, sii + i * i, svi + v * i, sui + u * i
        u = v
        if not (0 < v < 4095 and 0 < i < 4095):
            state[_CLIPPED] = 1
        if (v ^ flip) > level:
            if not flip:
                state[_CROSSED] = 1
                end = frame + 1
                break
            level, flip = state[_MIDDLE], 0
    state[_LEVEL], state[_FLIP], state[_LAST] = level, flip, u
    for index, total in enumerate((end - start, sv, si, su, svv, sii, svi, sui)):
        state[_CYCLE + 2 * index] += total & 0xFFFF
        state[_CYCLE + 2 * index + 1] += total >> 16
    return end


def end_cycle(state: "array[int]", keep: int) -> object:
    for at in range(16):
        if keep:
            state[_WINDOW + at] += state[_CYCLE + at]
        state[_CYCLE + at] = 0
    for at in range(_WINDOW, _WINDOW + 16, 2):
        state[at + 1] += state[at] >> 16
        state[at] &= 0xFFFF
    return None
