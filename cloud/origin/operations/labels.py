"""Where a point's energy came from, for its owner and for the public."""

import secrets
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...accounts.rights import ANYONE, CUSTOMERS
from ...accounts.scope import Operation, Scope
from ...common import paging
from ...common.paging import Page
from ...errors import NotFoundError
from ...ledger import runner
from ...metering.operations import access
from ...metering.rules import points
from ...metering.rules.points import When
from ...records.filings import FOREVER
from ...records.filings.origin import HOUR_S, Label
from .. import qr
from ..rules import coverage, labels
from ..rules.coverage import Coverage

_WEEK_S = 7 * 86_400


class GetCoverage(Operation[Coverage], roles=CUSTOMERS):
    """By default, of the last week."""

    point: str
    start: When | None = None
    end: When | None = None

    def run(self, scope: Scope) -> Coverage:
        history = scope.history
        end = points.instant(history, self.end, scope.now_s // HOUR_S * HOUR_S)
        start = points.instant(history, self.start, end - _WEEK_S)
        period = access.visible_part(scope, self.point, start, end)
        return coverage.of_point(history, self.point, *period)


class ListLabels(Operation[Page[Label]], roles=CUSTOMERS):
    limit: int | None = None
    after: str | None = None

    def run(self, scope: Scope) -> Page[Label]:
        published = labels.published(scope.history, 0, FOREVER)
        theirs = (label for label in published if scope.may_see(label.owner))
        return paging.page_after(theirs, self.after, self.limit, _newest_first).map(
            partial(_titled, scope)
        )


class AddLabel(Operation[Label], roles=CUSTOMERS):
    """Labels a period, and cancels its owner's certificates against it."""

    point: str
    start: When
    end: When
    title: str
    shows: Sequence[str] = ()

    def run(self, scope: Scope) -> Label:
        with scope.filing() as writer:
            history = writer.history()
            period = points.instant(history, self.start), points.instant(history, self.end)
            if access.visible_part(scope, self.point, *period) != period:
                raise NotFoundError("The point was not yours for all of that period.")
            label = labels.draft(
                history,
                writer.now_s,
                secrets.token_hex(16),
                point=self.point,
                period=period,
                title=self.title,
                shows=self.shows,
            )
            writer.file(
                replace(label, title=scope.home.accounts().texts(label.owner).keep(label.title))
            )
            runner.enter_now(writer, labels.CONTRACT, labels.backing(history, label))
        return label


class ViewLabel(Operation[dict[str, Any]], roles=ANYONE):
    id: str

    def run(self, scope: Scope) -> dict[str, Any]:
        return labels.public_view(scope.history, _titled(scope, _published(scope, self.id)))


class DrawLabel(Operation[bytes], roles=ANYONE):
    """Returns its QR code, as SVG."""

    id: str
    url: str
    """Where the public reaches the pages."""

    def run(self, scope: Scope) -> bytes:
        return qr.svg(self.url, _published(scope, self.id))


class WithdrawLabel(Operation[Label], roles=CUSTOMERS):
    id: str

    def run(self, scope: Scope) -> Label:
        with scope.filing() as writer:
            label = _published(scope, self.id, disowned_too=True)
            if not scope.may_see(label.owner):
                raise scope.unknown("such label")
            writer.file(labels.withdrawal(label))
        return _titled(scope, label)


def _titled(scope: Scope, label: Label) -> Label:
    return replace(label, title=scope.home.accounts().texts(label.owner).read(label.title))


def _published(scope: Scope, label_id: str, *, disowned_too: bool = False) -> Label:
    label = labels.find(scope.history, label_id)
    if label and (disowned_too or labels.is_its_owners(scope.history, label)):
        return label
    if scope.at_console:
        raise scope.unknown(f"label {label_id!r}")
    raise NotFoundError("There is no such label, or its owner has withdrawn it.")


def _newest_first(label: Label) -> str:
    return f"{FOREVER - label.time:012} {label.subject}"
