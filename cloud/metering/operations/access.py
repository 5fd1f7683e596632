"""What of a point a caller may see: a member, only the times in which it was theirs."""

from ...accounts.scope import Scope
from ...common.spans import Period
from ...errors import NotFoundError
from ...records.filings import FOREVER
from ..queries import directory
from ..rules import points, sight
from ..rules.sight import Sight


def visible(scope: Scope, point: str) -> list[Period]:
    if scope.limited_to is None:
        periods = [(0, FOREVER)] if directory.exists(scope.connection, point) else []
    else:
        periods = points.held_by(scope.history, point, scope.limited_to)
    if not periods:
        raise scope.unknown(f"point {point[:80]!r}", "See `gtime point list`.")
    return periods


def sights(scope: Scope, point: str) -> list[Sight]:
    periods = visible(scope, point)
    if scope.limited_to is None:
        return [Sight()]
    return [sight.of_owner(scope.history, point, held, scope.now_s) for held in periods]


def visible_part(scope: Scope, point: str, start: int, end: int) -> Period:
    """Return the latest part of a period that the caller may see."""
    for since, until in reversed(visible(scope, point)):
        if since < end and start < until:
            return max(since, start), min(until, end)
    raise NotFoundError(f"The point {point[:80]!r} was not yours in that period.")
