"""A point's readings and energy."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...accounts.rights import CUSTOMERS, OPERATORS
from ...accounts.scope import Operation, Result, Scope
from ...common import paging
from ...common.paging import Page
from ...errors import InputError
from ...inputs import times
from ...records.filings import FOREVER
from ..queries import directory, readings
from ..queries.readings import Listed
from ..rules import consumption, energy, points
from ..rules.consumption import Consumption
from ..rules.energy import Flow
from ..rules.points import When
from . import access

_WEEK_S = 7 * 86_400
_CURSOR = re.compile(r"(\d{1,11})-(\d{1,18})", re.ASCII)


@dataclass(frozen=True)
class Latest:
    name: str
    reading: Listed | None
    known_until: int | None
    """The end of its newest reading or imported interval."""


class GetPoint(Operation[Latest], roles=CUSTOMERS):
    point: str

    def run(self, scope: Scope) -> Latest:
        periods = access.visible(scope, self.point)
        sights = access.sights(scope, self.point)
        newest = readings.page(scope.history, self.point, sights, None, 1, newest_first=True)
        known_until = energy.known_until(scope.history, self.point, *periods[-1])
        return Latest(self.point, newest[0] if newest else None, known_until)


class NamePoints(Operation[list[str]], roles=CUSTOMERS):
    """Every point, or for a member those that are or were theirs."""

    def run(self, scope: Scope) -> list[str]:
        if scope.limited_to is None:
            return directory.names(scope.connection)
        return list(directory.owned_by(scope.history, scope.limited_to))


class ListPoints(Operation[Page[Latest]], roles=CUSTOMERS):
    named: str = ""
    limit: int | None = None
    after: str | None = None

    def run(self, scope: Scope) -> Page[Latest]:
        known = scope.do(NamePoints())
        wanted = (name for name in known if self.named.casefold() in name.casefold())
        chosen = paging.page_after(wanted, self.after, self.limit, str)
        return chosen.map(lambda name: scope.do(GetPoint(point=name)))


class _OverIntervals(Operation[Result], roles=CUSTOMERS):
    """By default, over the last week that has data."""

    point: str
    start: When | None = None
    end: When | None = None
    by: times.Step = "day"
    cut: bool = True
    """A start or an end that is given cuts its interval."""

    def _edges(self, scope: Scope) -> Iterator[list[int]]:
        """Yield those of each period that the caller may see."""
        history, periods = scope.history, access.visible(scope, self.point)
        end = points.instant(history, self.end)
        if self.end is None:
            end = energy.known_until(history, self.point, *periods[-1]) or scope.now_s
        start = points.instant(history, self.start, end - _WEEK_S)
        edges = times.edges(start, end, self.by, points.zone(history))
        if self.cut and self.start is not None:
            edges[0] = start
        if self.cut and self.end is not None:
            edges[-1] = end
        for since, until in periods:
            held = sorted({min(max(edge, since), until) for edge in edges})
            if len(held) > 1:
                yield held


class GetEnergy(_OverIntervals[list[Flow]], roles=CUSTOMERS):
    def run(self, scope: Scope) -> list[Flow]:
        parts = (energy.series(scope.history, self.point, edges) for edges in self._edges(scope))
        return [flow for flows in parts for flow in flows]


class GetConsumption(_OverIntervals[list[Consumption]], roles=CUSTOMERS):
    """Energy with its owner, registers and device."""

    per_owner: bool = False
    """A change of owner cuts its interval."""

    def run(self, scope: Scope) -> list[Consumption]:
        return [
            row
            for edges in self._edges(scope)
            for row in consumption.of_point(
                scope.history, self.point, edges, per_owner=self.per_owner
            )
        ]


class ListReadings(Operation[Page[Listed]], roles=CUSTOMERS):
    point: str
    start: int = 0
    end: int = FOREVER
    newest_first: bool = False
    limit: int
    after: str | None = None

    def run(self, scope: Scope) -> Page[Listed]:
        sights = [
            replace(sight, start=max(sight.start, self.start), end=min(sight.end, self.end))
            for sight in access.sights(scope, self.point)
        ]
        listed = readings.page(
            scope.history,
            self.point,
            sights,
            self._cursor(),
            self.limit + 1,
            newest_first=self.newest_first,
        )
        return paging.page(listed, self.limit, lambda last: "{}-{}".format(*last.cursor))

    def _cursor(self) -> tuple[int, int] | None:
        if self.after is None:
            return None
        if not (parts := _CURSOR.fullmatch(self.after)):
            raise InputError("`after` must be the `next` of an earlier page.")
        return int(parts[1]), int(parts[2])


class StreamReadings(Operation[Iterator[Listed]], roles=OPERATORS):
    """Every one, with the energy since the one before. Read them while the scope lasts."""

    point: str
    start: When | None = None
    end: When | None = None

    def run(self, scope: Scope) -> Iterator[Listed]:
        history = scope.history
        directory.require(scope.connection, self.point)
        return readings.of_point(history, self.point, *points.period(history, self.start, self.end))
