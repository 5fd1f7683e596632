"""The contract that joins a plant's readings, its customers' and the grid's snapshots."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction

from ...ledger import contracts
from ...ledger.history import History
from ...metering.rules import energy, points
from ...records.filings.origin import HOUR_S, MILLION, Agreement, Delivery, Leg, Part, Supply
from . import claims, snapshots

TOLERANCE_PPM = 2
"""Tracing solves in floating point, so two machines may differ by this much."""


def is_supplied(history: History, agreement: Agreement, hour: int) -> bool:
    """An agreement rests while its point is not the buyer's."""
    end = hour + HOUR_S
    in_term = agreement.start <= hour and end <= agreement.end
    return in_term and points.owner(history, agreement.point, hour, end) == agreement.buyer


def customers(history: History, plant: str, hour: int) -> list[Agreement]:
    return [
        agreement
        for agreement in history.current(Agreement)
        if agreement.plant == plant and is_supplied(history, agreement, hour)
    ]


def compute(history: History, plant: str, hour: int, known: Sequence[Leg] = ()) -> Supply | None:
    """Keep to the `known` legs where tracing agrees with them; the rest is exact."""
    agreements = customers(history, plant, hour)
    if not agreements or hour % HOUR_S:
        return None
    source = points.bus(history, plant, hour)
    by_bus: dict[str | None, list[Agreement]] = defaultdict(list)
    for agreement in agreements:
        by_bus[points.bus(history, agreement.point, hour)].append(agreement)
    legs: list[Leg] = []
    deliveries = []
    for bus, group in by_bus.items():
        edges, way = _way(history, hour, source, bus, known)
        legs += way or []
        shares = _shares(history, plant, group, edges, way if source else _DIRECT)
        deliveries += [
            Delivery(
                agreement.subject, bus, claims.consumed_wh(history, agreement.point, hour), *share
            )
            for agreement, share in zip(group, shares, strict=True)
        ]
    return Supply(
        time=0, subject=plant, start=hour, end=hour + HOUR_S, legs=legs, deliveries=deliveries
    )


def check(history: History, filed: Supply) -> None:
    contracts.confirm(history, filed, compute(history, filed.subject, filed.start, filed.legs))


def by_hour(history: History, plant: str, start: int, end: int) -> dict[int, Supply]:
    """Return each hour's latest revision."""
    return {filed.filing.start: filed.filing for filed in history.within(Supply, plant, start, end)}


def delivery_for(supply: Supply | None, agreement: Agreement) -> Delivery | None:
    for delivery in supply.deliveries if supply else ():
        if delivery.agreement == agreement.subject:
            return delivery
    return None


_DIRECT = [Leg(0, "", MILLION, MILLION, [])]


def _way(
    history: History, hour: int, source: str | None, bus: str | None, known: Sequence[Leg]
) -> tuple[list[int], list[Leg] | None]:
    """Return the edges of the hour's snapshots, and a leg for each if all can be traced."""
    whole = [hour, hour + HOUR_S]
    if not source or not bus or not (tiles := snapshots.tiling(history, *whole)):
        return whole, None
    legs = []
    for tile in tiles:
        factors = snapshots.factors(tile.filing, source, bus)
        if factors is None:
            return whole, None
        mix = [Part(*part) for part in sorted(factors.mix_ppm.items()) if part[1]]
        leg = Leg(tile.position, bus, factors.reach_ppm, factors.arrival_ppm, mix)
        legs.append(next((old for old in known if _agree(old, leg)), leg))
    return [hour, *(tile.filing.start for tile in tiles[1:]), hour + HOUR_S], legs


def _agree(leg: Leg, other: Leg) -> bool:
    differences = defaultdict(int, {part.technology: part.ppm for part in leg.mix})
    for part in other.mix:
        differences[part.technology] -= part.ppm
    apart = (leg.reach_ppm - other.reach_ppm, leg.arrival_ppm - other.arrival_ppm)
    close = all(abs(ppm) <= TOLERANCE_PPM for ppm in (*apart, *differences.values()))
    return close and (leg.snapshot, leg.bus) == (other.snapshot, other.bus)


def _shares(
    history: History, plant: str, group: list[Agreement], edges: list[int], legs: list[Leg] | None
) -> list[tuple[int | None, int | None]]:
    """Return each customer's covered and lost Wh. They share one cap, so one unknown spoils all."""
    unknown: list[tuple[int | None, int | None]] = [(None, None)] * len(group)
    if legs is None:
        return unknown
    produced = energy.claimable_mwh(history, plant, edges, "export")
    consumed = [
        energy.claimable_mwh(history, agreement.point, edges, "import") for agreement in group
    ]
    covered, injected = [Fraction()] * len(group), [Fraction()] * len(group)
    for leg, mwh, wanted in zip(legs, produced, zip(*consumed, strict=True), strict=True):
        demands = [demand for demand in wanted if demand is not None]
        if mwh is None or len(demands) < len(group):
            return unknown
        arrival = Fraction(leg.arrival_ppm, MILLION)
        deliverable = mwh * Fraction(leg.reach_ppm, MILLION) * arrival
        for n, part in enumerate(
            _divide(deliverable, demands, [agreement.share_ppm for agreement in group])
        ):
            covered[n] += part
            if part:
                injected[n] += part / arrival
    pairs = zip(covered, injected, strict=True)
    return [(arrived // 1000, sent // 1000 - arrived // 1000) for arrived, sent in pairs]


def _divide(deliverable: Fraction, demands: list[int], shares: list[int | None]) -> list[Fraction]:
    """Those with a share take up to it. The others divide the rest in proportion to demand."""
    pairs = list(zip(demands, shares, strict=True))
    reserved = [min(Fraction(mwh), deliverable * (ppm or 0) / MILLION) for mwh, ppm in pairs]
    wanted = sum(mwh for mwh, ppm in pairs if ppm is None)
    coverage = min(Fraction(1), (deliverable - sum(reserved)) / wanted) if wanted else Fraction()
    return [
        coverage * mwh if ppm is None else part
        for (mwh, ppm), part in zip(pairs, reserved, strict=True)
    ]
