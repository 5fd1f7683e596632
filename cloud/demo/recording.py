"""Recorded waveforms, and what the meter firmware makes of one."""

import json
from array import array
from dataclasses import dataclass
from pathlib import Path

from ..common import micropython
from ..errors import InputError
from ..inputs.numbers import Decimals
from ..inputs.table import read_table
from . import mains

MAX_SAMPLES = 4_000_000
_LARGEST_VALUE = 1e8


@dataclass(frozen=True)
class Recording:
    """A capture as 12-bit frames, each channel on a range that suits it."""

    frames: bytes
    voltage_span_mv: int
    current_span_ma: int

    @property
    def samples(self) -> int:
        return len(self.frames) // 4


def read_recording(path: Path) -> Recording:
    decimals = Decimals()
    channels = (array("d"), array("d"))
    for line, cells in read_table(path, ("voltage_v", "current_a"), (), MAX_SAMPLES):
        for channel, cell in zip(channels, cells, strict=True):
            channel.append(decimals.read(cell, f"{path}, line {line}"))
            if abs(channel[-1]) > _LARGEST_VALUE:
                raise InputError(f"{path}, line {line}: {cell} is too large for volts or amperes.")
    voltage, current = map(mains.suited_input, channels)
    frames = mains.frames(voltage.counts(channels[0]), current.counts(channels[1]))
    return Recording(frames, round(voltage.span * 1000), round(current.span * 1000))


def measure(recording: Recording) -> dict[str, float | None]:
    """Run the firmware, in MicroPython, over the recording taken whole as one window."""
    size = len(recording.frames)
    arguments = map(str, (recording.voltage_span_mv, recording.current_span_ma, size))
    printed = micropython.run(
        "-m", "meter.capture", *arguments, given=recording.frames, heap_kib=2048 + size // 256
    )
    voltage_uv, current_ua, power_uw, apparent_uva = json.loads(printed)
    return {
        "v_rms": voltage_uv / 1e6,
        "i_rms": current_ua / 1e6,
        "real_power_w": power_uw / 1e6,
        "apparent_power_va": apparent_uva / 1e6,
        "power_factor": round(power_uw / apparent_uva, 6) if apparent_uva else None,
    }
