"""Measures a capture taken whole as one window. As a program, it serves `gtime meter replay`."""

import json
import sys
from array import array

from core.settings import Section
from meter.power import Measurement, Phase, frame_angle
from meter.sampler import Kernel

MAX_FRAMES = 4_000_000
_PIECE_FRAMES = 100_000  # Well within what the kernel's words hold


def measure(frames: "array[int]", voltage_span_mv: int, current_span_ma: int) -> Measurement:
    """Measure frames of a voltage and a current count each."""
    count = len(frames) // 2
    if not 0 < count <= MAX_FRAMES:
        raise ValueError(f"a capture holds 1 to {MAX_FRAMES} samples")
    settings = {
        "voltage_channel": 0,
        "voltage_span_mv": voltage_span_mv,
        "current_channel": 1,
        "current_span_ma": current_span_ma,
        "noise_floor_ma": 0,
    }
    totals: tuple[int, ...] = (0,) * 8
    clipped = False
    for start in range(0, count, _PIECE_FRAMES):
        size = min(count - start, _PIECE_FRAMES)
        kernel = Kernel([(0, 1)], 2, (size, size, size, 0))
        kernel.feed(frames, start, start + size)
        window = kernel.take_window()
        assert window
        sums, at_rail = window[1][0]
        totals, clipped = tuple(map(sum, zip(totals, sums))), clipped or at_rail
    # With no phase error, the angle and u bear on reactive power alone, which is not reported.
    return Measurement(Phase(Section(settings), 2), totals, clipped, frame_angle(1, 4))


def main() -> None:
    voltage_span_mv, current_span_ma, size = (int(word) for word in sys.argv[1:])
    frames = array("H", sys.stdin.buffer.read(size))
    result = measure(frames, voltage_span_mv, current_span_ma)
    print(json.dumps([result.voltage_uv, result.current_ua, result.power_uw, result.apparent_uva]))


if __name__ == "__main__":
    main()
