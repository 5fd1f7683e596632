"""Whether an hour's export is believable for a plant. The offline verifier uses it too."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ...common import sun
from ...metering.rules import energy
from ...records.filings.origin import HOUR_S, MILLION, Plant

SOLAR = "solar"
_TWILIGHT_DEG = -3
_RATED_W_PER_M2 = 1000
_WEATHER_MARGIN_PCT = 125
_WEATHER_ALLOWANCE_WH_PER_M2 = 20


class Export(NamedTuple):
    time: int
    register_mwh: int


def whole_wh(exports: Sequence[Export]) -> int:
    return energy.whole_wh(exports[0].register_mwh, exports[-1].register_mwh)


def objection(
    plant: Plant, exports: Sequence[Export], geo: list[int] | None, wh_per_m2: int | None = None
) -> str | None:
    """Say what is implausible about the readings of an hour, if anything."""
    wh = whole_wh(exports)
    if wh * HOUR_S > plant.capacity_w * (exports[-1].time - exports[0].time):
        return f"{wh:,} Wh is more than its capacity of {plant.capacity_w:,} W gives"
    if plant.technology != SOLAR:
        return None
    place = geo or plant.place
    if place is None:
        return "neither its records nor its entry say where it is"
    dark_mwh = sum(
        new.register_mwh - old.register_mwh
        for old, new in pairwise(exports)
        if not _sun_is_up(place, old.time, new.time)
    )
    if dark_mwh >= 1000:
        return f"{dark_mwh // 1000:,} Wh were exported while the sun was down"
    if wh_per_m2 is not None:
        sunshine = wh_per_m2 * _WEATHER_MARGIN_PCT // 100 + _WEATHER_ALLOWANCE_WH_PER_M2
        if wh * _RATED_W_PER_M2 > plant.capacity_w * sunshine:
            return f"{wh:,} Wh is more than {wh_per_m2:,} Wh/m² of sunshine gives"
    return None


def _sun_is_up(place: list[int], start: int, end: int) -> bool:
    latitude, longitude = (degrees / MILLION for degrees in place)
    moments = (*range(start, end, 300), end)
    return any(sun.elevation_deg(latitude, longitude, time) > _TWILIGHT_DEG for time in moments)
