"""Which of a point's records an owner may see: those that certainly lie in their own time."""

from dataclasses import dataclass

from ...common.spans import SLACK_S, Period
from ...ledger import review
from ...ledger.history import LAST_POSITION, History, Registers
from ...ledger.plausibility import NO_CREDIBLE_DATE
from ...records.filings import FOREVER


@dataclass(frozen=True)
class Sight:
    start: int = 0
    end: int = FOREVER
    """The owner's time, and the readings that count as on its edges."""
    dated: range = range(LAST_POSITION)
    """The positions between the nearest good readings of other owners."""
    undated: range = range(LAST_POSITION)
    """The positions from the owner's first good reading to their last."""

    def admits(self, position: int, time: int, flags: int) -> bool:
        if flags & NO_CREDIBLE_DATE:
            return position in self.undated
        return position in self.dated and self.start <= time < self.end


def of_owner(history: History, point: str, held: Period, now_s: int) -> Sight:
    """The reading at a move closes one bill and opens the next, so both owners see it."""
    start, end = held
    earlier, opening, later = _around(history, point, start)
    first = opening or later
    dated_from = earlier.position + 1 if earlier else 0
    undated_from = first.position if first else LAST_POSITION
    if opening:
        start = min(start, opening.time)
    if end > now_s:  # Whatever has come was made before then.
        return Sight(
            start, end, range(dated_from, LAST_POSITION), range(undated_from, LAST_POSITION)
        )
    earlier, closing, later = _around(history, point, end)
    last = closing or earlier
    return Sight(
        start,
        max(end, closing.time + 1) if closing else end,
        range(dated_from, later.position if later else LAST_POSITION),
        range(undated_from, last.position + 1 if last else 0),
    )


def _around(
    history: History, point: str, edge: int
) -> tuple[Registers | None, Registers | None, Registers | None]:
    """Return the nearest good readings before an edge, on it, and after it."""
    reviewed = review.of_period(history, point, max(edge - SLACK_S - 1, 0), edge + SLACK_S + 1)
    good = list(reviewed.counted.values())
    near = (reading for reading in good if abs(reading.time - edge) <= SLACK_S)
    on_edge = min(near, key=lambda reading: abs(reading.time - edge), default=None)
    others = [reading for reading in good if reading != on_edge]
    earlier = [reading for reading in others if reading.time < edge]
    later = [reading for reading in others if reading.time >= edge]
    return earlier[-1] if earlier else None, on_edge, later[0] if later else None
