"""The dispatcher's curve: supplied, or derived from a forecast or from the tariff."""

from collections.abc import Sequence

from ...billing import prices
from ...errors import InputError
from ...ledger.history import History
from ...records.filings import FOREVER
from ...records.filings.charging import ChargingTerms, Curve
from .timetable import TICK_S, TICKS

KINDS = {"target": ("target_w", 1), "demand": ("demand_w", 1), "price": ("price", 10**6)}
"""Each kind's column, and what it is multiplied by."""
MAX_VALUES = 10_000
_LARGEST = 10**15


def checked(kind: str, start: int, step_s: int, values: Sequence[int]) -> Curve:
    if kind not in KINDS:
        raise InputError(f"A curve is one of {', '.join(KINDS)}.")
    if start % TICK_S or step_s % TICK_S or not 0 < step_s <= 86_400:
        raise InputError("A curve starts on a whole five minutes, in steps of 5 minutes to a day.")
    end = start + step_s * len(values)
    if not 0 < len(values) <= MAX_VALUES or end > FOREVER or max(map(abs, values)) > _LARGEST:
        raise InputError(f"A curve has 1 to {MAX_VALUES:,} values of at most 15 digits.")
    if kind == "target" and min(values) < 0:
        raise InputError("A target cannot be negative.")
    return Curve(time=0, start=start, end=end, kind=kind, step_s=step_s, values=list(values))


def target_wh(
    history: History, first: int, capacity_wh: list[int], need_wh: int, others_wh: list[int]
) -> list[int]:
    """Return the curve for part of the fleet, given what the rest has planned."""
    from ...planning import targets

    curves = history.all(Curve, "", first, first + TICKS * TICK_S)
    kind = curves[-1].kind if curves else "price"
    layers = [prices.series(c.start, c.step_s, c.values) for c in curves if c.kind == kind]
    ticks = range(first, first + TICKS * TICK_S, TICK_S)
    values = [prices.value_at(layers, time) for time in ticks]
    if not curves and (terms := history.in_force(ChargingTerms, "", first)):
        values = [int(terms.tariff.at(time) * 10**6) for time in ticks]
    if kind == "target":
        wanted = ((watts or 0) * TICK_S // 3600 for watts in values)
        return [max(0, wh - other) for wh, other in zip(wanted, others_wh, strict=True)]
    worst = max((value for value in values if value is not None), default=0)
    known = [worst if value is None else value for value in values]
    if kind == "price":
        return targets.cheapest(known, capacity_wh, need_wh)
    demand_w = [watts + wh * 3600 // TICK_S for watts, wh in zip(known, others_wh, strict=True)]
    return targets.fill_valleys(demand_w, capacity_wh, need_wh, TICK_S // 60)
