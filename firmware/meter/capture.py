"""Measures a capture taken whole as one window. As a program, it serves `gtime meter replay`."""

import json
import sys
from array import array

from core.settings import Section
from meter.power import Measurement, Phase
from meter.sums import MAX_FRAMES_AT_ONCE, MAX_WINDOW_FRAMES, Sums


def measure(frames: "array[int]", voltage_span_mv: int, current_span_ma: int) -> Measurement:
    """Measure frames of a voltage and a current count each."""
    count = len(frames) // 2
    if not 0 < count <= MAX_WINDOW_FRAMES:
        raise ValueError(f"a capture holds 1 to {MAX_WINDOW_FRAMES} samples")
    settings = {
        "voltage_channel": 0,
        "voltage_span_mv": voltage_span_mv,
        "current_channel": 1,
        "current_span_ma": current_span_ma,
        "noise_floor_ma": 0,
    }
    sums = Sums(0, 1, 2)
    for start in range(0, count, MAX_FRAMES_AT_ONCE):
        sums.add(frames, start, min(start + MAX_FRAMES_AT_ONCE, count))
        sums.end_cycle(True)
    totals, clipped = sums.take_window()
    return Measurement(Phase(Section(settings), 2), totals, clipped, 0)


def main() -> None:
    voltage_span_mv, current_span_ma, size = (int(word) for word in sys.argv[1:])
    frames = array("H", sys.stdin.buffer.read(size))
    result = measure(frames, voltage_span_mv, current_span_ma)
    print(json.dumps([result.voltage_uv, result.current_ua, result.power_uw, result.apparent_uva]))


if __name__ == "__main__":
    main()
