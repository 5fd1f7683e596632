"""A period's data quality, and the alerts that follow from the latest data."""

from ...accounts.rights import OPERATORS
from ...accounts.scope import Operation, Scope
from ...charging import jobs as charging
from ...charging.rules import billing
from ...common import paging
from ...common.paging import Page
from ...common.spans import Period
from ...errors import InputError
from ...inputs import times
from ...ledger.history import History
from ...metering import reporting
from ...metering.queries import directory
from ...metering.rules import points
from ...metering.rules.points import When
from ..rules import quality
from ..rules.quality import Quality

_LONGEST_S = 367 * 86_400


class GetQuality(Operation[Page[Quality]], roles=OPERATORS):
    """Of each point. By default of last month, and given one end, up to that month's other end."""

    start: When | None = None
    end: When | None = None
    limit: int | None = None
    after: str | None = None

    def run(self, scope: Scope) -> Page[Quality]:
        history, now_s = scope.history, scope.now_s
        period = self._period(history, now_s)
        chosen = paging.page_after(directory.names(scope.connection), self.after, self.limit, str)
        communities, chargers = (
            quality.Communities(history, period),
            set(billing.charger_points(history)),
        )
        found = []
        with scope.progress("Checking", "points") as progress:
            for point in chosen.items:
                others = list(communities.of_point(point))
                if point in chargers:
                    others += quality.of_sessions(history, point, period)
                found.append(quality.of_point(history, point, period, now_s, others))
                progress(len(found), len(chosen.items))
        return Page(found, chosen.next)

    def _period(self, history: History, now_s: int) -> Period:
        zone = points.zone(history)
        if self.start is None:
            end = points.instant(history, self.end, times.floor(now_s, "month", zone))
            start = times.floor(max(end - 1, 0), "month", zone)
        else:
            start = points.instant(history, self.start)
            end = points.instant(
                history, self.end, times.edges(start, start + 1, "month", zone)[-1]
            )
        if not 0 < end - start <= _LONGEST_S:
            raise InputError("The period must end after it starts, and last at most a year.")
        if start >= now_s:
            raise InputError("That period has yet to begin.")
        return start, min(end, now_s)


class ReviewNews(Operation[None], roles=OPERATORS):
    """Does now what the scheduler does every few seconds for the alerts and the `report` views."""

    def run(self, scope: Scope) -> None:
        with scope.progress("Reviewing", "points") as progress:
            reporting.refresh(scope.connection, progress)
        charging.tell_of_unbilled(scope.ledger)
