"""A community's rules, and the grid's prices that it trades between."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from zoneinfo import ZoneInfo

from ...billing import prices
from ...billing.prices import Layer
from ...common import money
from ...common.spans import Period
from ...errors import InputError
from ...inputs import names, times
from ...ledger.history import History
from ...records.filings import FOREVER
from ...records.filings.community import Community, GridPrices

RETAIL, FEED_IN = "retail", "feed-in"
QUARTER_S = 900


def in_force(history: History, name: str, time: int = FOREVER - 1) -> Community:
    """Return the rules of a time; before the community began, its first."""
    starts = [rules.start for rules in history.all(Community, name)]
    rules = history.in_force(Community, name, max(time, min(starts))) if starts else None
    if rules is None:
        raise InputError(f"There is no community {name[:80]!r}. See `gtime community list`.")
    return rules


def amended(history: History, wanted: Community) -> Community:
    """Return new rules as they are entered: from a month's start, in the community's own zone."""
    if "/" in names.check("name", wanted.subject):
        raise InputError("A community's name cannot hold a slash.")
    if old := history.latest(Community, wanted.subject):
        require_currency(old, wanted.currency)
        wanted = replace(wanted, zone=old.zone)
    return replace(wanted, start=month_of(wanted, wanted.start)[0])


def month_of(community: Community, time: int) -> Period:
    start, end = times.edges(time, time + 1, "month", ZoneInfo(community.zone))
    return start, end


def require_currency(community: Community, currency: str) -> None:
    if money.currency(currency) != community.currency:
        raise InputError(f"{community.subject!r} bills in {community.currency}, not {currency}.")


def grid_prices(history: History, name: str, kind: str, edges: range) -> list[Fraction | None]:
    """Return each interval's mean price, or None where a quarter hour of it has none."""
    filed = history.all(GridPrices, name, edges[0], edges[-1])
    layers = [_layer(entry) for entry in filed if entry.kind == kind]
    return [_mean(layers, start, end) for start, end in pairwise(edges)]


def _layer(entry: GridPrices) -> Layer[Fraction]:
    if entry.tariff:
        return Layer(entry.start, entry.end, entry.tariff.at)
    return prices.series(entry.start, entry.step_s, list(map(Fraction, entry.series)))


def _mean(layers: Sequence[Layer[Fraction]], start: int, end: int) -> Fraction | None:
    quarters = [prices.value_at(layers, time) for time in range(start, end, QUARTER_S)]
    known = [price for price in quarters if price is not None]
    return sum(known, Fraction()) / len(known) if len(known) == len(quarters) else None
