"""What a home can move, and the exact nearest schedule that each device can follow."""

from bisect import insort
from dataclasses import dataclass
from math import inf

import numpy as np

from ..quadratic import Floats


@dataclass(frozen=True, slots=True)
class Appliance:
    """Both limits are zero outside its slots. It always uses its preferred energy."""

    preferred_kw: Floats
    low_kw: Floats
    high_kw: Floats
    weight: float

    def nearest(self, wish_kw: Floats) -> Floats:
        """Shift the wish until, clipped to the limits, it holds the day's energy."""
        knots = np.concatenate([self.low_kw - wish_kw, self.high_kw - wish_kw])
        order = knots.argsort(kind="stable")
        knots = knots[order]
        slopes = np.where(order < len(wish_kw), 1, -1).cumsum()
        above_low = np.zeros(len(knots))
        above_low[1:] = (slopes[:-1] * (knots[1:] - knots[:-1])).cumsum()
        shift = np.interp((self.preferred_kw - self.low_kw).sum(), above_low, knots)
        nearest: Floats = (wish_kw + shift).clip(self.low_kw, self.high_kw)
        return nearest


@dataclass(frozen=True, slots=True)
class Battery:
    """Lossless, and ends as it began. `stored` and `room` are at the start, in kW times slots."""

    stored: float
    room: float
    max_kw: float

    def nearest(self, wish_kw: Floats) -> Floats:
        """Shift the wish by an amount that changes only where the battery is empty or full.

        The charge after each slot is a rising, piecewise linear function of that slot's shift.
        Going forwards finds the shifts that empty and fill it; going back picks between them.
        """
        knots: list[tuple[float, int]] = []
        least = most = 0.0
        ranges = []
        for wish in wish_kw.tolist():
            insort(knots, (-self.max_kw - wish, 1))
            insort(knots, (self.max_kw - wish, -1))
            least, most = least - self.max_kw, most + self.max_kw
            empties = _cut(knots, -self.stored - least, 0) if least < -self.stored else -inf
            fills = _cut(knots, most - self.room, -1) if most > self.room else inf
            least, most = max(least, -self.stored), min(most, self.room)
            ranges.append((empties, fills))
        shift, shifts = _cut(knots, -least, 0), []
        for empties, fills in reversed(ranges):
            shift = min(max(shift, empties), fills)
            shifts.append(shift)
        nearest: Floats = (wish_kw + shifts[::-1]).clip(-self.max_kw, self.max_kw)
        return nearest


def _cut(knots: list[tuple[float, int]], depth: float, end: int) -> float:
    """Flatten `depth` off one end of a function given as (place, change of slope); say where."""
    place, slope = knots.pop(end)
    while knots and (rise := slope * (knots[end][0] - place)) <= depth:
        depth -= rise
        place, change = knots.pop(end)
        slope += change
    if slope:
        place += depth / slope
    insort(knots, (place, slope))
    return place
