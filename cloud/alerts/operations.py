"""How the installation is doing, and what needs attention."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

import psycopg
from annotated_types import Interval

from ..accounts.rights import ANYONE, AT_CONSOLE, OPERATORS, WATCHERS
from ..accounts.scope import Operation, Scope
from ..ledger import status, tables
from ..ledger.status import Summary
from . import queries
from .queries import Alert, Quarantined
from .webhook import check as check_url

OFF = "off"

Seconds = Annotated[int | None, Interval(ge=1, le=10**8)]


@dataclass(frozen=True)
class Figures:
    summary: Summary
    last_audit_s: int | None
    firing: dict[str, int]
    """How many of each alert, known ones that are quiet too."""


class CheckHealth(Operation[bool], roles=ANYONE):
    def run(self, scope: Scope) -> bool:
        with suppress(psycopg.Error):
            has_ledger = tables.count_entries(scope.connection) > 0
            return has_ledger and not queries.is_broker_unreachable(scope.connection)
        return False


class GetStatus(Operation[Summary], roles=WATCHERS):
    def run(self, scope: Scope) -> Summary:
        return status.summary(scope.connection)


class GetFigures(Operation[Figures], roles=WATCHERS):
    def run(self, scope: Scope) -> Figures:
        firing = Counter(alert["name"] for alert in queries.firing(scope.connection))
        return Figures(
            status.summary(scope.connection),
            queries.last_audit_s(scope.connection),
            {name: firing[name] for name in sorted({*queries.NAMES, *firing})},
        )


class ListQuarantined(Operation[list[Quarantined]], roles=OPERATORS):
    limit: int

    def run(self, scope: Scope) -> list[Quarantined]:
        return queries.latest_quarantined(scope.connection, self.limit)


class ListAlerts(Operation[list[Alert]], roles=WATCHERS):
    def run(self, scope: Scope) -> list[Alert]:
        return queries.firing(scope.connection)


class SetAlerts(Operation[None], roles=AT_CONSOLE):
    """What is left out stays as it is."""

    webhook: str | None = None
    silent_after: Seconds = None
    stalled_after: Seconds = None

    def run(self, scope: Scope) -> None:
        if url := self.webhook:
            scope.home.remember(webhook=None if url == OFF else check_url(url))
        wanted = {"silent_device": self.silent_after, "stalled_chain": self.stalled_after}
        for alert, seconds in wanted.items():
            if seconds:
                queries.set_patience(scope.connection, alert, seconds)
