"""The demo's site: a house with solar panels, a three-phase workshop, and a charger with a car."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from . import mains
from .mains import Input, Tone

_RATE_HZ = 4_000
_FRAMES = 400  # Five cycles at 50 Hz, which the board plays in a loop.
_VOLTAGE = Input(span=900, noise_counts=0.5)
_CURRENT = Input(span=100, noise_counts=0.5)


@dataclass(frozen=True)
class Installation:
    name: str
    points: dict[str, list[tuple[int, int]]]
    """For each point, the voltage and current channel of each phase."""
    signals: Callable[[float], list[list[Tone]]]
    """What each channel carries at a time."""

    def settings(self, interval_s: int) -> dict[str, Any]:
        return {
            "role": "meter",
            "board": {
                "type": "virtual",
                "channels": len(self.signals(0)),
                "sample_rate_hz": _RATE_HZ,
            },
            "interval_s": interval_s,
            "points": [
                {"name": name, "phases": [_phase(*channels) for channels in phases]}
                for name, phases in self.points.items()
            ],
        }

    def request(self, time_s: float) -> dict[str, object]:
        """Return what to tell the virtual board at a time."""
        return {"wave": self._frames(time_s)}

    def _frames(self, time_s: float) -> bytes:
        voltages = {voltage for phases in self.points.values() for voltage, _ in phases}
        return mains.frames(
            *(
                (_VOLTAGE if channel in voltages else _CURRENT).counts(
                    mains.waveform(tones, 50, _RATE_HZ, _FRAMES), int(time_s) + channel
                )
                for channel, tones in enumerate(self.signals(time_s))
            )
        )


@dataclass(frozen=True)
class Garage:
    """A car that comes, charges and leaves every forty seconds, unless it stays."""

    name: str = "demo-charger"
    points: tuple[str, ...] = ("garage",)
    stays: bool = False

    def settings(self, interval_s: int) -> dict[str, Any]:
        return {
            "role": "save",
            "board": {"type": "virtual"},
            "interval_s": interval_s,
            "points": [{"name": self.points[0], "phases": [charger_phase(1)]}],
            "charger": {"point": self.points[0], "rating_ma": 32_000},
        }

    def request(self, time_s: float) -> dict[str, object]:
        parked = self.stays or 1 < time_s % 40 < 36
        return {"set": {"vehicle": "auto" if parked else "A", "stored_wh": 0}}


def charger_phase(current_channel: int) -> dict[str, int]:
    """Return the settings for a channel of firmware/simulators/virtual_charger.py."""
    return _phase(0, current_channel) | {"current_span_ma": 250_000}


def _phase(voltage_channel: int, current_channel: int) -> dict[str, int]:
    return {
        "voltage_channel": voltage_channel,
        "voltage_span_mv": round(_VOLTAGE.span * 1000),
        "current_channel": current_channel,
        "current_span_ma": round(_CURRENT.span * 1000),
    }


def _house(time_s: float) -> list[list[Tone]]:
    solar_a = 7 + 3 * math.sin(time_s / 9)
    kettle_a = 9 if time_s % 30 < 12 else 0
    load = [Tone(2, lag_deg=25), Tone(0.5, order=3), Tone(kettle_a)]
    return [[Tone(230 + math.sin(time_s / 17))], [*load, Tone(-solar_a)], [Tone(-solar_a)]]


def _workshop(time_s: float) -> list[list[Tone]]:
    motor_a = 11 + 4 * math.sin(time_s / 5)
    return [[Tone(231, lag)] for lag in (0, 120, 240)] + [
        [Tone(motor_a, lag + 35)] for lag in (0, 120, 240)
    ]


INSTALLATIONS: tuple[Installation | Garage, ...] = (
    Garage(),
    Garage("demo-wallbox", ("wallbox",), stays=True),
    Installation("demo-house", {"house": [(0, 1)], "solar": [(0, 2)]}, _house),
    Installation("demo-workshop", {"workshop": [(0, 3), (1, 4), (2, 5)]}, _workshop),
)
