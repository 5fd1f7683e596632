"""The grid's two prices, between which a community trades."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...billing import prices
from ...billing.prices import Layer
from ...inputs import times
from ...ledger.history import History
from ...records.filings import FOREVER
from ...records.filings.community import GridPrices, GridPricesV2
from .rulebook import NEAR_S, Month

RETAIL, FEED_IN = "retail", "feed-in"
QUARTER_S = 900


class Stretch(NamedTuple):
    start: int
    end: int
    entry: GridPrices


class Prices(NamedTuple):
    retail: list[Fraction | None]
    feed_in: list[Fraction | None]
    unpriced: list[int]
    """The intervals that lack one of them."""


def both(history: History, month: Month, edges: range) -> Prices:
    retail, feed_in = (_of_intervals(history, month, kind, edges) for kind in (RETAIL, FEED_IN))
    pairs = enumerate(zip(retail, feed_in, strict=True))
    return Prices(retail, feed_in, [number for number, pair in pairs if None in pair])


def _of_intervals(history: History, month: Month, kind: str, edges: range) -> list[Fraction | None]:
    """Return each interval's mean price, or None where a quarter hour of it has none."""
    entered = history.all(GridPrices, month.name, max(edges[0] - NEAR_S, 0), edges[-1] + NEAR_S)
    local = [_in_zone_of(month, entry) for entry in entered if entry.kind == kind]
    layers = [_layer(stretch) for stretch in stretches(local)]
    return [_mean(layers, start, end) for start, end in pairwise(edges)]


def stretches(entered: Sequence[GridPrices]) -> list[Stretch]:
    """Say which of some prices of one kind holds when, in order of time."""
    holding: list[Stretch] = []
    for start, end in pairwise(
        sorted({time for entry in entered for time in (entry.start, entry.end)})
    ):
        winner = None
        for entry in (entry for entry in entered if entry.start <= start < entry.end):
            gives_way = isinstance(entry, GridPricesV2) and entry.end == FOREVER
            if not (gives_way and winner and winner.start > entry.start):
                winner = entry
        if winner:
            continues = holding and holding[-1].entry is winner and holding[-1].end == start
            holding.append(Stretch(holding.pop().start if continues else start, end, winner))
    return holding


def _in_zone_of(month: Month, entry: GridPrices) -> GridPrices:
    """A tariff's bands, and any edge that is a month's, mean the same in another zone."""
    if entry.tariff is None:
        return entry
    zone = ZoneInfo(entry.tariff.zone)

    def moved(time: int) -> int:
        near = (edge for edge in (month.start, month.end) if abs(edge - time) < NEAR_S)
        return next((edge for edge in near if time == times.floor(time, "month", zone)), time)

    tariff = replace(entry.tariff, zone=month.rules.zone)
    return replace(entry, start=moved(entry.start), end=moved(entry.end), tariff=tariff)


def _layer(stretch: Stretch) -> Layer[Fraction]:
    entry = stretch.entry
    if entry.tariff:
        return Layer(stretch.start, stretch.end, entry.tariff.at)
    series = prices.series(entry.start, entry.step_s, list(map(Fraction, entry.series)))
    return Layer(stretch.start, stretch.end, series.at)


def _mean(layers: Sequence[Layer[Fraction]], start: int, end: int) -> Fraction | None:
    quarters = [prices.value_at(layers, time) for time in range(start, end, QUARTER_S)]
    known = [price for price in quarters if price is not None]
    return sum(known, Fraction()) / len(known) if len(known) == len(quarters) else None
