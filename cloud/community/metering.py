"""What of a member's energy a community may bill."""

from dataclasses import dataclass, field

from ..ledger import energy, points, spans
from ..ledger.filings import Past
from ..ledger.spans import Amount

Pair = tuple[int, int]


@dataclass
class Metered:
    wh: list[Pair | None] = field(default_factory=list)
    """Import and export in each interval; None where they are missing or not the member's."""
    is_member: list[bool] = field(default_factory=list)
    estimated: int = 0
    imported: int = 0


def of_member(
    past: Past, point: str, periods: list[points.Period], edges: range, bills_imported: bool
) -> Metered:
    """Registers are cut to whole Wh before they are subtracted, so that no remainder is lost."""
    whole = [
        one._replace(
            import_mwh=one.import_mwh // 1000 * 1000, export_mwh=one.export_mwh // 1000 * 1000
        )
        for one in energy.registers(past, point, edges[0], edges[-1])
    ]
    signed = zip(*(spans.amounts(edges, way) for way in energy.signed_spans(whole)), strict=True)
    files = _from_files(past, point, edges) if bills_imported else [None] * (len(edges) - 1)
    found = Metered()
    for (taken, given), filed in zip(signed, files, strict=True):
        is_member = any(since <= taken.start < until for since, until in periods)
        pair = _pair(_wh(taken), _wh(given))
        found.is_member.append(is_member)
        found.wh.append((pair or filed) if is_member else None)
        found.estimated += bool(is_member and pair and taken.doubtful)
        found.imported += bool(is_member and filed and not pair)
    return found


def _from_files(past: Past, point: str, edges: range) -> list[Pair | None]:
    """A point whose files never had one of the directions is taken not to have it."""
    held = energy.imported_spans(past, point, edges[0], edges[-1])
    directions = energy.imported_directions(past, point)
    taken, given = (
        list(map(_wh, spans.amounts(edges, (), held.get(direction, ()))))
        if direction in directions or not directions
        else [0] * (len(edges) - 1)
        for direction in ("import", "export")
    )
    return list(map(_pair, taken, given))


def _wh(amount: Amount) -> int | None:
    """A gap is never spread over the intervals in it."""
    if amount.mwh is None or amount.spread or not amount.complete:
        return None
    return (amount.mwh + 500) // 1000


def _pair(taken: int | None, given: int | None) -> Pair | None:
    return None if taken is None or given is None else (taken, given)
