"""Waveforms, and the counts that a 12-bit converter makes of them."""

import math
import random
from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

FULL_SCALE = 4096


@dataclass(frozen=True)
class Tone:
    """A sine at a multiple of the mains frequency. A negative `rms` flows the other way."""

    rms: float
    lag_deg: float = 0
    order: int = 1


def waveform(tones: Sequence[Tone], frequency_hz: float, rate_hz: float, count: int) -> list[float]:
    step = math.tau * frequency_hz / rate_hz
    parts = [
        (tone.rms * math.sqrt(2), tone.order * step, math.radians(tone.lag_deg)) for tone in tones
    ]
    return [sum(peak * math.sin(turn * n - lag) for peak, turn, lag in parts) for n in range(count)]


@dataclass(frozen=True)
class Input:
    """One channel of the converter. `span` is the volts or amperes across its whole range."""

    span: float
    zero_counts: float = FULL_SCALE / 2
    noise_counts: float = 0

    def counts(self, values: Sequence[float], seed: int = 0) -> list[int]:
        gain = FULL_SCALE / self.span
        noise = random.Random(seed).gauss
        levels = [self.zero_counts + gain * value for value in values]
        if self.noise_counts:
            levels = [noise(level, self.noise_counts) for level in levels]
        return [min(max(round(level), 0), FULL_SCALE - 1) for level in levels]


def suited_input(values: Sequence[float]) -> Input:
    """Return the range, in whole thousandths, that just holds the values."""
    low, high = min(values), max(values)
    span = max(math.ceil((high - low) * 1000 * FULL_SCALE / (FULL_SCALE - 8)), 1) / 1000
    return Input(span, FULL_SCALE / 2 - (low + high) / 2 * FULL_SCALE / span)


def frames(*channels: Sequence[int]) -> bytes:
    return array("H", chain.from_iterable(zip(*channels, strict=True))).tobytes()
