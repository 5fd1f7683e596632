"""A weather station's irradiance, from a CSV file into the ledger."""

import hashlib
from collections import defaultdict
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median_low
from zoneinfo import ZoneInfo

from ..errors import InputError
from ..inputs import table, text
from ..meterfiles import series
from ..records.filings.origin import HOUR_S, Irradiance

_LEAST_W_PER_M2, _MOST_W_PER_M2 = -50, 2000  # Pyranometers read a little below zero at night.
_WEEK_S = 7 * 86_400


def read(path: Path, point: str, zone: ZoneInfo) -> list[Irradiance]:
    """Average the samples of each hour. One with fewer than the file's pace gives is left out."""
    samples = _samples(path, zone)
    steps_s = [later - earlier for earlier, later in pairwise(sorted(samples))]
    pace_s = median_low(steps_s or [HOUR_S])
    by_hour: dict[int, list[float]] = defaultdict(list)
    for time, value in samples.items():
        by_hour[time - time % HOUR_S].append(value)
    means = {
        hour: round(sum(values) / len(values))
        for hour, values in by_hour.items()
        if 4 * len(values) * pace_s >= 3 * HOUR_S
    }
    if not means:
        raise InputError(f"{path} has no hour with enough samples.")
    digest = hashlib.sha256(text.read_bytes(path, table.MAX_BYTES)).digest()
    weeks = (list(hours) for _, hours in groupby(sorted(means), lambda hour: hour // _WEEK_S))
    return [
        Irradiance(
            time=0,
            subject=point,
            start=hours[0],
            end=hours[-1] + HOUR_S,
            wh_per_m2=[means.get(hour) for hour in range(hours[0], hours[-1] + 1, HOUR_S)],
            file_hash=digest,
        )
        for hours in weeks
    ]


def _samples(path: Path, zone: ZoneInfo) -> dict[int, float]:
    by_time = series.values(path, "irradiance_w_m2", zone)
    for line, number in by_time.values():
        if not _LEAST_W_PER_M2 <= number <= _MOST_W_PER_M2:
            raise InputError(f"{path}, line {line}: {number} is not an irradiance in W/m².")
    return {time: max(float(value.number), 0) for time, value in by_time.items()}
