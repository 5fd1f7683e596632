"""How the first edition of the rules counts energy. Results were entered by it, so it is frozen."""

from collections.abc import Sequence
from itertools import compress, pairwise

from ...common import spans
from ...common.spans import Amount
from ...ledger.history import History, Registers
from . import imported, timeline
from .timeline import DIRECTIONS, Spans


def amounts(
    history: History,
    point: str,
    edges: Sequence[int],
    *,
    uses_files: bool,
    for_statement: bool = False,
) -> dict[str, list[Amount]]:
    """By direction. A file counts in an interval if it covers more of it than the meter does.

    A statement takes only whole intervals, in whole Wh, and none of a direction that no file had.
    """
    start, end = edges[0], edges[-1]
    readings = history.registers(point, start, end)
    signed = signed_spans(list(map(_cut_to_wh, readings)) if for_statement else readings)
    filed = imported.held(history, point, start, end) if uses_files else {}
    had = imported.directions(history, point) if uses_files and for_statement else set()
    chosen = {}
    for direction in DIRECTIONS:
        metered = spans.amounts(edges, signed[direction])
        from_files = spans.amounts(edges, filed.get(direction, ()))
        if had and direction not in had:
            from_files = [spans.nothing(*interval) for interval in pairwise(edges)]
        if for_statement:
            metered, from_files = list(map(_whole, metered)), list(map(_whole, from_files))
        chosen[direction] = list(map(_fuller, metered, from_files))
    return chosen


def signed_spans(readings: Sequence[Registers]) -> Spans:
    """Registers of two devices are never subtracted."""
    of_one_device = [old.device == new.device for old, new in pairwise(readings)]
    return {
        direction: list(compress(listed, of_one_device))
        for direction, listed in timeline.of_readings(readings).items()
    }


def _cut_to_wh(reading: Registers) -> Registers:
    return reading._replace(
        import_mwh=reading.import_mwh // 1000 * 1000, export_mwh=reading.export_mwh // 1000 * 1000
    )


def _whole(amount: Amount) -> Amount:
    if amount.mwh is None or amount.spread or not amount.complete:
        return Amount(amount.start, amount.end)
    amount.mwh = (amount.mwh + 500) // 1000 * 1000
    return amount


def _fuller(metered: Amount, filed: Amount) -> Amount:
    return filed if filed.known_s > metered.known_s and not metered.complete else metered
