"""The uniform-price double auction, in whole watt-hours and exact prices."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

PRICE_RULES = ("midpoint", "crossing")
INT64_LIMIT = 2**63

Wh = NDArray[np.int64]


class Order(NamedTuple):
    wh: int
    price: Fraction


@dataclass(frozen=True, slots=True)
class Outcome:
    volume_wh: int
    price: Fraction | None
    fills_wh: dict[str, int]


class Side:
    """The bids or the asks, in the order of their ids. An order of 0 Wh plays no part.

    Orders share a level exactly if they share a price, and a lower level is filled first.
    """

    def __init__(self, wh: Wh, levels: NDArray[np.intp], price: Callable[[int], Fraction]) -> None:
        # The largest figure that sharing can meet is an order times the side's total.
        fits = int(wh.max(initial=0)) ** 2 * len(wh) < INT64_LIMIT
        self._wh: NDArray[Any] = wh if fits else wh.astype(object)
        self._levels, self._price = levels, price
        totals = np.zeros(levels.max(initial=0) + 1, self._wh.dtype)
        np.add.at(totals, levels, self._wh)
        self.steps_wh: NDArray[Any] = totals.cumsum()
        self.total_wh = int(self.steps_wh[-1])

    def price_at(self, nth_wh: int) -> Fraction:
        """Return the limit price of the watt-hour that is filled nth, counting from 1."""
        return self._price(self._level_at(nth_wh))

    def fills(self, volume_wh: int) -> Wh:
        """Share the last level pro rata, by largest remainder and then by lowest id."""
        if not volume_wh:
            return np.zeros(len(self._wh), np.int64)
        last = self._level_at(volume_wh)
        fills = np.where(self._levels < last, self._wh, 0)
        left_wh = volume_wh - int(fills.sum())
        sharing = np.flatnonzero(self._levels == last)
        sizes = self._wh[sharing]
        quotas, level_wh = sizes * left_wh, int(sizes.sum())
        shares = quotas // level_wh
        if spare_wh := left_wh - int(shares.sum()):
            shares[np.argsort(-(quotas % level_wh), kind="stable")[:spare_wh]] += 1
        fills[sharing] = shares
        return fills.astype(np.int64)

    def _level_at(self, nth_wh: int) -> int:
        return int(self.steps_wh.searchsorted(nth_wh))


def cross(bids: Side, asks: Side, price_rule: str) -> tuple[int, Fraction | None]:
    """Return the volume and the price. Only a logarithmic number of prices is looked at."""
    most_wh = min(bids.total_wh, asks.total_wh)
    if not most_wh:
        return 0, None
    steps = np.concatenate([bids.steps_wh, asks.steps_wh])
    steps = np.sort(steps[(steps > 0) & (steps <= most_wh)])
    trading = bisect_left(steps, True, key=lambda wh: bids.price_at(wh) < asks.price_at(wh))
    if not trading:
        return 0, None
    volume_wh = int(steps[trading - 1])
    low, high = asks.price_at(volume_wh), bids.price_at(volume_wh)
    if price_rule == "crossing":
        if volume_wh < bids.total_wh:
            low = max(low, bids.price_at(volume_wh + 1))
        if volume_wh < asks.total_wh:
            high = min(high, asks.price_at(volume_wh + 1))
    return volume_wh, (low + high) / 2


def clear(bids: Mapping[str, Order], asks: Mapping[str, Order], price_rule: str) -> Outcome:
    """Clear one book of orders. No id may be on both sides."""
    buying, selling = _side(bids, dearest_first=True), _side(asks, dearest_first=False)
    volume_wh, price = cross(buying, selling, price_rule)
    fills: dict[str, int] = {}
    for orders, side in ((bids, buying), (asks, selling)):
        fills.update(zip(sorted(orders), side.fills(volume_wh).tolist(), strict=True))
    return Outcome(volume_wh, price, fills)


def _side(orders: Mapping[str, Order], *, dearest_first: bool) -> Side:
    by_id = [orders[name] for name in sorted(orders)]
    prices = sorted({order.price for order in by_id}, reverse=dearest_first)
    level = {price: n for n, price in enumerate(prices)}
    return Side(
        np.array([order.wh for order in by_id], np.int64),
        np.array([level[order.price] for order in by_id], np.intp),
        prices.__getitem__,
    )
