"""Bills from metered intervals: each is auctioned, the sums are exact, and rounding comes once.

Prices are per kWh. An amount is positive when the member pays.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import lcm

import numpy as np
from numpy.typing import NDArray

from .auction import INT64_LIMIT, PRICE_RULES, Side, Wh, cross

MISSING = -1
"""In `import_wh`: the member has no reading, and sits the interval out."""
ABSENT = -2
"""In `import_wh`: not a member in this interval, so nothing is missing."""

_WH_PER_KWH = 1000


@dataclass(frozen=True, slots=True)
class Cleared:
    volume_wh: int
    price: Fraction | None
    bought_wh: Wh
    sold_wh: Wh


@dataclass(frozen=True, slots=True)
class Account:
    bought_wh: int
    sold_wh: int
    grid_import_wh: int
    grid_export_wh: int
    missing_intervals: int
    amount: Fraction
    grid_only_amount: Fraction
    billed_minor: int


@dataclass(frozen=True, slots=True)
class Settled:
    """What the members pay is what the other three get, both exactly and in minor units."""

    members: dict[str, Account]
    grid: Fraction
    network: Fraction
    operator: Fraction
    grid_minor: int
    network_minor: int
    operator_minor: int


class Books:
    """One billing period. Memory does not grow with the number of intervals."""

    def __init__(
        self,
        members: Sequence[str],
        commission: Fraction,
        network_charge: Fraction,
        price_rule: str,
    ) -> None:
        count = len(members)
        # Inside, members stand in the order of their ids, which breaks the auction's ties.
        self._place = {name: n for n, name in enumerate(sorted(members))}
        if len(self._place) < count:
            raise ValueError("a member is listed twice")
        if price_rule not in PRICE_RULES or commission < 0:
            raise ValueError("the price rule is unknown or the commission negative")
        self._as_given = np.array([self._place[name] for name in members], np.intp)
        self._by_id = np.argsort(self._as_given)
        self._commission, self._network_charge = commission, network_charge
        self._price_rule = price_rule
        # Buyers' limits are negated, so that on both sides the lowest is filled first.
        self._buyers, self._sellers = _Limits(count), _Limits(count)
        self._imported, self._exported, self._bought, self._sold = (_Sums(count) for _ in range(4))
        self._grid_only, self._saved, self._local = (_Sums(count) for _ in range(3))
        self._missing = np.zeros(count, np.int64)
        self._turnover = self._grid_displaced = Fraction()

    def set_limits(self, member: str, max_buy: Fraction | None, min_sell: Fraction | None) -> None:
        """Hold for the intervals cleared from now on. None means the grid's price."""
        self._buyers.set(self._place[member], None if max_buy is None else -max_buy)
        self._sellers.set(self._place[member], min_sell)

    def clear(
        self,
        retail: Fraction,
        feed_in: Fraction,
        import_wh: Wh,
        export_wh: Wh,
        trades: NDArray[np.bool_] | None = None,
    ) -> Cleared:
        """Clear and book one interval. The arrays are in the order of `members`.

        Where `trades` is false, a member's energy goes to and from the grid alone.
        """
        if not len(import_wh) == len(export_wh) == len(self._place):
            raise ValueError("each member needs one reading")
        marked = import_wh[self._by_id]
        taken, given = np.maximum(marked, 0), np.where(marked < 0, 0, export_wh[self._by_id])
        if marked.min(initial=0) < ABSENT or given.min(initial=0) < 0:
            raise ValueError("energy cannot be negative")
        self._missing += marked == MISSING
        self._imported.add(taken)
        self._exported.add(given)
        self._grid_only.add(taken, retail)
        self._grid_only.add(given, -feed_in)

        net_wh = taken - given if trades is None else (taken - given) * trades[self._by_id]
        bids, asks = self._orders(retail, feed_in, net_wh)
        volume_wh, price = cross(bids, asks, self._price_rule)
        bought, sold = bids.fills(volume_wh), asks.fills(volume_wh)
        if price is not None:
            self._bought.add(bought)
            self._sold.add(sold)
            self._saved.add(bought, retail - price * (1 + self._commission) - self._network_charge)
            self._saved.add(sold, price - feed_in)
            self._local.add(bought, price * (1 + self._commission) + self._network_charge)
            self._local.add(sold, -price)
            self._turnover += volume_wh * price
            self._grid_displaced += volume_wh * (retail - feed_in)
        return Cleared(volume_wh, price, bought[self._as_given], sold[self._as_given])

    def close(self, minor_unit: Fraction) -> Settled:
        """Round half to even; the operator takes the difference. The books stay usable."""
        imported, exported, bought, sold, grid_only, saved = (
            sums.totals()
            for sums in (
                self._imported,
                self._exported,
                self._bought,
                self._sold,
                self._grid_only,
                self._saved,
            )
        )
        members = {}
        for name, n in self._place.items():
            amount = (grid_only[n] - saved[n]) / _WH_PER_KWH
            members[name] = Account(
                bought_wh=int(bought[n]),
                sold_wh=int(sold[n]),
                grid_import_wh=int(imported[n] - bought[n]),
                grid_export_wh=int(exported[n] - sold[n]),
                missing_intervals=int(self._missing[n]),
                amount=amount,
                grid_only_amount=grid_only[n] / _WH_PER_KWH,
                billed_minor=round(amount / minor_unit),
            )
        grid = (sum(grid_only, Fraction()) - self._grid_displaced) / _WH_PER_KWH
        network = sum(bought, Fraction()) * self._network_charge / _WH_PER_KWH
        operator = self._turnover * self._commission / _WH_PER_KWH
        grid_minor, network_minor = round(grid / minor_unit), round(network / minor_unit)
        rest_minor = (
            sum(account.billed_minor for account in members.values()) - grid_minor - network_minor
        )
        return Settled(members, grid, network, operator, grid_minor, network_minor, rest_minor)

    def local_amounts(self) -> dict[str, Fraction]:
        """Return the part of each member's amount that is for energy traded in the market."""
        totals = self._local.totals()
        return {name: totals[n] / _WH_PER_KWH for name, n in self._place.items()}

    def _orders(self, retail: Fraction, feed_in: Fraction, net_wh: Wh) -> tuple[Side, Side]:
        def bid(level: int) -> Fraction:
            all_in = -self._buyers.price(level, -retail)
            return (all_in - self._network_charge) / (1 + self._commission)

        def ask(level: int) -> Fraction:
            return self._sellers.price(level, feed_in)

        return (
            Side(np.maximum(net_wh, 0), self._buyers.levels(-retail), bid),
            Side(np.maximum(-net_wh, 0), self._sellers.levels(feed_in), ask),
        )


class _Limits:
    """The least that each member accepts, kept ranked so that no interval has to sort prices."""

    def __init__(self, count: int) -> None:
        self._prices: list[Fraction] = []
        self._ranks = np.zeros(count, np.intp)  # From 1 in `_prices`; 0 is no limit.

    def set(self, member: int, least: Fraction | None) -> None:
        if least is None:
            self._ranks[member] = 0
            return
        below = bisect_left(self._prices, least)
        if self._prices[below : below + 1] != [least]:
            self._prices.insert(below, least)
            self._ranks += self._ranks > below
        self._ranks[member] = below + 1

    def levels(self, grid_price: Fraction) -> NDArray[np.intp]:
        """Level 0 holds everybody for whom the grid's price is the limit."""
        return np.where(self._ranks > bisect_right(self._prices, grid_price), self._ranks, 0)

    def price(self, level: int, grid_price: Fraction) -> Fraction:
        return self._prices[level - 1] if level else grid_price


class _Sums:
    """An exact sum of energy times price for each member, over one common denominator.

    Terms gather in int64 while a bound proves that they fit, and then move to Python's integers.
    """

    def __init__(self, count: int) -> None:
        self._denominator = 1
        self._wide = np.zeros(count, object)
        self._narrow = np.zeros(count, np.int64)
        self._bound = 0

    def add(self, wh: Wh, price: Fraction | int = 1) -> None:
        """`wh` is never negative."""
        if self._denominator % price.denominator:
            common = lcm(self._denominator, price.denominator)
            self._carry()
            self._wide *= common // self._denominator
            self._denominator = common
        factor = price.numerator * (self._denominator // price.denominator)
        largest = abs(factor) * int(wh.max(initial=0))
        if largest >= INT64_LIMIT:
            self._wide += wh.astype(object) * factor
        elif largest:
            if self._bound + largest >= INT64_LIMIT:
                self._carry()
            self._narrow += wh * factor
            self._bound += largest

    def totals(self) -> list[Fraction]:
        self._carry()
        return [Fraction(total, self._denominator) for total in self._wide]

    def _carry(self) -> None:
        self._wide += self._narrow.astype(object)
        self._narrow[:] = 0
        self._bound = 0
