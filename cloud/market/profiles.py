"""Hourly use and solar yield of homes: generated from a seed, or handed in from their meters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from ..common.sun import elevation_deg
from .settlement import MISSING

HOUR_S = 3600

_YEAR_START = int(datetime(2025, 1, 1, tzinfo=UTC).timestamp())
_DAYS = 365
_MEAN_WH_PER_HOUR = 400
_DAILY_SHAPE = (6, 5, 5, 5, 5, 6, 9, 13, 12, 10, 9, 9, 10, 10, 9, 9, 11, 14, 18, 19, 17, 15, 12, 8)
_WINTER_RISE = 0.15
_MIDWINTER_DAY = 15
_PERFORMANCE_RATIO = 0.9
# Each use of the seed has its own stream, so that the weather is the same for any number of homes.
_HOMES, _WEATHER, _ROOFS = range(3)

Hourly = Sequence[int | None]


@dataclass(frozen=True, slots=True)
class Profiles:
    """A row for each hour from `start`, and a column for each home. An import may be MISSING."""

    start: int
    homes: list[str]
    import_wh: NDArray[np.int32]
    export_wh: NDArray[np.int32]

    @property
    def hours(self) -> range:
        return range(self.start, self.start + HOUR_S * len(self.import_wh), HOUR_S)


def generate(homes: int, seed: int, latitude_deg: float) -> Profiles:
    """A year of homes without panels, at longitude 0, that differ in size and in their hours."""
    draw = np.random.default_rng([seed, _HOMES])
    hours = np.arange(_DAYS * 24)
    winter = np.cos(2 * np.pi * (hours / 24 - _MIDWINTER_DAY) / _DAYS) * np.sign(latitude_deg)
    shape = np.tile(_DAILY_SHAPE, _DAYS) / np.mean(_DAILY_SHAPE) * (1 + _WINTER_RISE * winter)
    use_wh = np.empty((len(hours), homes), np.int32)
    for home in range(homes):
        size, habits = draw.gamma(8, 1 / 8), np.roll(shape, draw.integers(-1, 2))
        chance = draw.gamma(3, 1 / 3, len(hours))
        use_wh[:, home] = np.rint(_MEAN_WH_PER_HOUR * size * habits * chance)
    names = [f"home-{n + 1:04}" for n in range(homes)]
    return Profiles(_YEAR_START, names, use_wh, np.zeros(use_wh.shape, np.int32))


def metered(start: int, homes: Mapping[str, tuple[Hourly, Hourly]]) -> Profiles:
    """Take each home's import and export in Wh. An hour that lacks either is missing."""
    names = sorted(homes)
    shape = len(homes[names[0]][0]), len(names)
    taken, given = np.empty(shape, np.int32), np.empty(shape, np.int32)
    for column, name in enumerate(names):
        pairs = [(MISSING, 0) if None in pair else pair for pair in zip(*homes[name], strict=True)]
        taken[:, column], given[:, column] = zip(*pairs, strict=True)
    return Profiles(start, names, taken, given)


def yield_wh_per_kw(
    hours: range, seed: int, latitude_deg: float, longitude_deg: float
) -> NDArray[np.float64]:
    """Level panels under Haurwitz's clear sky, dimmed by one draw of cloud for each day."""
    middles = [elevation_deg(latitude_deg, longitude_deg, start + HOUR_S / 2) for start in hours]
    height = np.maximum(np.sin(np.radians(middles)), 1e-6)
    clear_w_per_m2 = 1098 * height * np.exp(-0.057 / height)
    solar_days = ((np.array(hours) + longitude_deg * 240) // 86_400).astype(np.int64)
    days = solar_days - solar_days[0]
    clearness = np.random.default_rng([seed, _WEATHER]).beta(2.2, 1, days[-1] + 1)
    return np.asarray(_PERFORMANCE_RATIO * clear_w_per_m2 * clearness[days])


def roofs(profiles: Profiles, seed: int) -> tuple[int, NDArray[np.intp]]:
    """Return how many homes export already, and the others in the order they get panels."""
    without = np.flatnonzero(~profiles.export_wh.any(axis=0))
    order = np.random.default_rng([seed, _ROOFS]).permutation(without)
    return len(profiles.homes) - len(without), order
