"""How much of a point's consumption rests on cancelled certificates, and the grid's mix apart."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from typing import Any

from ...errors import InputError
from ...ledger.history import History
from ...metering.rules import energy, points
from ...records.filings.origin import HOUR_S, MILLION, Agreement, Cancellation, Plant
from . import claims, supply

MAX_HOURS = 366 * 24


@dataclass(frozen=True)
class Hour:
    start: int
    end: int
    consumed_wh: int | None
    covered_wh: int | None
    lost_wh: int | None


@dataclass
class Source:
    plant: str
    technology: str
    covered_wh: int = 0
    lost_wh: int = 0
    avoided_g: int = 0


@dataclass(frozen=True)
class Coverage:
    hours: list[Hour]
    sources: list[Source]
    grid_mix_ppm: dict[str, int]
    """What physically arrived, claimed or not. It must never be added to the coverage."""

    def totals(self) -> dict[str, Any]:
        known = [hour.consumed_wh for hour in self.hours if hour.consumed_wh is not None]
        covered = sum(source.covered_wh for source in self.sources)
        return {
            "consumed_wh": sum(known) if known else None,
            "covered_wh": covered,
            "covered_ppm": covered * MILLION // sum(known) if sum(known) else None,
            "unknown_hours": len(self.hours) - len(known),
        }


def of_point(history: History, point: str, start: int, end: int) -> Coverage:
    """Only final claims count. Part of an hour gets its share of that hour's claims."""
    first, last = start - start % HOUR_S, end + -end % HOUR_S
    if not 0 < last - first <= MAX_HOURS * HOUR_S or end <= start:
        raise InputError("The period must end after it starts, and last at most 366 days.")
    final = history.as_of(history.final_entries())
    cancelled: dict[int, list[Cancellation]] = defaultdict(list)
    for filed in final.within(Cancellation, point, first, last):
        cancelled[filed.filing.start].append(filed.filing)

    @cache
    def plant_of(certificate: int) -> Plant:
        return claims.Book(history, certificate).plant

    hours, sources = [], dict[str, Source]()
    whole_hours = range(first, last + 1, HOUR_S)
    for hour, whole_mwh in zip(
        whole_hours, energy.claimable_mwh(history, point, whole_hours, "import"), strict=False
    ):
        edges, mwh = (max(start, hour), min(end, hour + HOUR_S)), whole_mwh
        if whole_mwh is not None and edges != (hour, hour + HOUR_S):
            mwh = energy.claimable_import_mwh(history, point, *edges)
        if mwh is None or whole_mwh is None:
            hours.append(Hour(*edges, None, None, None))
            continue
        covered = lost = 0
        # After a correction, more may have been claimed than was consumed.
        of_mwh = max(whole_mwh, 1000 * sum(claim.covered_wh for claim in cancelled[hour]), 1)
        for claim in cancelled[hour]:
            plant = plant_of(claim.certificate)
            source = sources.setdefault(plant.subject, Source(plant.name, plant.technology))
            arrived, gone = (wh * mwh // of_mwh for wh in (claim.covered_wh, claim.lost_wh))
            source.covered_wh += arrived
            source.lost_wh += gone
            source.avoided_g += arrived * plant.avoided_g_per_kwh // 1000
            covered, lost = covered + arrived, lost + gone
        hours.append(Hour(*edges, mwh // 1000, covered, lost))
    return Coverage(hours, list(sources.values()), _grid_mix(history, point, hours))


def _grid_mix(history: History, point: str, hours: list[Hour]) -> dict[str, int]:
    """Weigh the mix at the point's bus by its consumption, over the hours that were traced."""
    weights = Counter[str]()
    period = (hours[0].start - HOUR_S, hours[-1].end + HOUR_S)
    for plant in {
        agreement.plant for agreement in history.current(Agreement) if agreement.point == point
    }:
        supplies = supply.by_hour(history, plant, *period)
        for hour in hours:
            if chain := supplies.get(hour.start - hour.start % HOUR_S):
                bus = points.bus(history, point, chain.start)
                legs = [leg for leg in chain.legs if leg.bus == bus]
                for part in (part for leg in legs for part in leg.mix):
                    weights[part.technology] += part.ppm * (hour.consumed_wh or 0) // len(legs)
    total = weights.total()
    return {name: weight * MILLION // total for name, weight in weights.most_common() if weight}
