"""Shares a network's losses and line costs interval by interval, adds them, and rounds last."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...common import money
from ...common.display import utc
from ...common.progress import Progress
from ...common.spans import Amount
from ...errors import GtimeError, InputError
from ...grid.allocation import metered
from ...grid.network import Index, Network, NetworkError, Real
from ...ledger.history import History
from ...metering.rules import energy
from ...records.filings.grid import Attachment
from ...records.filings.network import NetworkCharges, NetworkModel, NetworkShare
from . import network_models

INTERVAL_S = 900
MAX_DAYS = 366
MAX_READINGS = 10_000_000
_HOURS = Fraction(INTERVAL_S, 3600)
_DETACHED = -1


@dataclass(frozen=True)
class Terms:
    network: str
    start: int
    end: int
    power_factor: str
    generator_fraction: str

    def __post_init__(self) -> None:
        if not 0 < self.end - self.start <= MAX_DAYS * 86_400 + 3600:
            raise InputError(f"The period must end after it starts, and within {MAX_DAYS} days.")
        if self.start % INTERVAL_S or self.end % INTERVAL_S:
            raise InputError("The period must start and end on a quarter of an hour.")
        if not (0.5 <= float(self.power_factor) <= 1 and 0 <= float(self.generator_fraction) <= 1):
            raise InputError("The power factor is from 0.5 to 1, the generator fraction 0 to 1.")


def compute(history: History, terms: Terms, progress: Progress) -> NetworkCharges:
    model = history.latest(NetworkModel, terms.network)
    if model is None:
        raise InputError(f"There is no network {terms.network!r}. See `gtime network add`.")
    network = network_models.build(model)
    edges = range(terms.start, terms.end + 1, INTERVAL_S)
    points, bus = _attached(history, network, edges)
    steps = len(points) + len(bus)
    power, estimated = np.empty((*bus.shape, 2)), np.zeros(bus.shape, bool)
    for number, point in enumerate(points):
        flows = energy.both_ways(history, point, edges)
        power[:, number] = [(_power_mw(flow.imported), _power_mw(flow.exported)) for flow in flows]
        estimated[:, number] = [flow.source == "estimated" for flow in flows]
        progress(number + 1, steps)
    attached = bus != _DETACHED
    missing = np.isnan(power).any(axis=2) & attached
    known = np.flatnonzero(~missing.any(axis=1))
    lost_mw, paid, fallbacks = np.zeros(len(points) + 1), np.zeros(len(points) + 1), 0
    for interval in known.tolist():
        here = attached[interval]
        shares = _share(network, terms, edges[interval], bus[interval, here], power[interval, here])
        lost_mw[np.append(here, True)] += shares.loss_mw
        paid[np.append(here, True)] += shares.cost_per_h
        fallbacks += shares.fell_back
        progress(len(points) + interval + 1, steps)

    code = model.currency or ""
    unit = money.minor_unit(code)
    rate = sum(Fraction(line.cost_per_h) for line in model.lines) * _HOURS / unit
    cost, whole_cost = round(rate * len(known)), round(rate * len(bus))
    lost_wh = lost_mw * float(_HOURS * 10**6)
    loss_wh = round(math.fsum(lost_wh))
    return NetworkCharges(
        time=0,
        subject=terms.network,
        start=terms.start,
        end=terms.end,
        basis=history.before,
        power_factor=terms.power_factor,
        generator_fraction=terms.generator_fraction,
        intervals=len(bus),
        unknown_intervals=len(bus) - len(known),
        estimated_intervals=int((estimated & attached)[known].any(axis=1).sum()),
        fallback_intervals=fallbacks,
        missing_points=[points[n] for n in np.flatnonzero(missing.any(axis=0))],
        loss_wh=loss_wh,
        currency=model.currency,
        cost=money.rounded(cost * unit, code),
        unallocated_cost=money.rounded((whole_cost - cost) * unit, code),
        shares=[
            NetworkShare(point=point, loss_wh=wh, cost=money.rounded(units * unit, code))
            for point, wh, units in zip(
                [*points, None],
                whole_parts(lost_wh.tolist(), loss_wh),
                whole_parts((paid * float(_HOURS / unit)).tolist(), cost),
                strict=True,
            )
        ],
    )


def whole_parts(amounts: Sequence[float], total: int) -> list[int]:
    """Round down, then hand out what is left of the total by largest remainder."""
    parts = [math.floor(amount) for amount in amounts]
    left = total - sum(parts)
    if not 0 <= left <= len(parts):
        raise GtimeError(f"Shares of {math.fsum(amounts)} cannot be rounded to {total}.")
    for place in sorted(range(len(parts)), key=lambda n: parts[n] - amounts[n])[:left]:
        parts[place] += 1
    return parts


def _attached(history: History, network: Network, edges: range) -> tuple[list[str], Index]:
    """Return the points, and by interval and point the bus that it is on at the start."""
    starts = np.array(edges[:-1])
    changes: dict[str, dict[int, int]] = {}
    for change in history.all(Attachment, None, 0, edges[-1]):
        place = network.index.get(change.bus, _DETACHED)
        changes.setdefault(change.subject, {0: _DETACHED})[change.start] = place
    columns = {}
    for point, moves in sorted(changes.items()):
        since, buses = np.array(sorted(moves.items())).T
        column = buses[np.searchsorted(since, starts, "right") - 1]
        if (column != _DETACHED).any():
            columns[point] = column
        if len(columns) * len(starts) > MAX_READINGS:
            raise InputError(f"That is more than {MAX_READINGS:,} readings. Take a shorter period.")
    if not columns:
        raise InputError("No point is on this network in that period. See `gtime point attach`.")
    return list(columns), np.column_stack(list(columns.values()))


def _power_mw(amount: Amount) -> float:
    """Return the mean power, or NaN where it is unknown."""
    return amount.mwh * 1e-9 / _HOURS if amount.mwh is not None and amount.complete else math.nan


def _share(network: Network, terms: Terms, start: int, bus: Index, power: Real) -> metered.Shares:
    factor, fraction = float(terms.power_factor), float(terms.generator_fraction)
    try:
        return metered.share(network, bus, power[:, 0], power[:, 1], factor, fraction)
    except NetworkError as error:
        raise NetworkError(f"{terms.network}, from {utc(start)}: {error}") from None
