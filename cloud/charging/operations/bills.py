"""What sessions cost, and the files that prove it."""

from collections.abc import Iterator
from functools import partial

from ...accounts.rights import CUSTOMERS, OPERATORS
from ...accounts.scope import Operation, Scope
from ...common import paging
from ...common.paging import Page
from ...errors import NotFoundError
from ...ledger import corrections
from ...ledger.history import LAST_POSITION, Filed
from ...metering.rules import points
from ...metering.rules.points import When
from ...records.filings.charging import Bill
from ...trust import proving
from .. import ocmf_export, overview, queries
from ..overview import Revision, Session
from ..rules import billing, unbilled
from ..rules.unbilled import UnbilledSession


class ListBills(Operation[Iterator[tuple[Bill, Revision]]], roles=CUSTOMERS):
    """Newest session first."""

    account: str | None = None
    all: bool = False
    """Also the revisions that have been replaced."""

    def run(self, scope: Scope) -> Iterator[tuple[Bill, Revision]]:
        history, account = scope.history, scope.whose(self.account)
        listed = queries.bills(history, account, LAST_POSITION, None, superseded_too=self.all)
        return ((filed.filing, overview.revision_of(history, filed)) for filed in listed)


class ListUnbilled(Operation[list[UnbilledSession]], roles=OPERATORS):
    """Sessions that cannot be billed, each with its reason."""

    start: When | None = None
    end: When | None = None

    def run(self, scope: Scope) -> list[UnbilledSession]:
        history = scope.history
        period = points.period(history, self.start, self.end)
        return [
            session
            for point in billing.charger_points(history)
            for session in unbilled.of_point(history, point, *period)
        ]


class ListSessions(Operation[Page[Session]], roles=CUSTOMERS):
    """Bills with their share of solar energy."""

    limit: int
    after: int = LAST_POSITION

    def run(self, scope: Scope) -> Page[Session]:
        bills = list(queries.bills(scope.history, scope.limited_to, self.after, self.limit + 1))
        chosen = paging.page(bills, self.limit, lambda bill: bill.filing.subject)
        return chosen.map(partial(overview.of_session, scope.history))


class GetReceipt(Operation[bytes], roles=CUSTOMERS):
    id: int

    def run(self, scope: Scope) -> bytes:
        bill = _bill(scope, self.id)
        entries = [bill.position, *dict.fromkeys(bill.filing.evidence)]
        for filed in corrections.standing(scope.history.as_of(bill.position), bill.filing.point):
            change = filed.filing
            if (
                change.changes_energy
                and change.start < bill.filing.end
                and bill.filing.start < change.end
            ):
                entries.append(filed.position)
        return proving.dossier(scope.writable, entries, scope.patience_s)


class GetSessionOcmf(Operation[bytes], roles=CUSTOMERS):
    id: int

    def run(self, scope: Scope) -> bytes:
        data = ocmf_export.of_session(scope.connection, _bill(scope, self.id).filing.evidence[-1])
        if data is None:
            raise NotFoundError("This session has no OCMF record of ours.")
        return data


def _bill(scope: Scope, session: int) -> Filed[Bill]:
    for bill in scope.history.recent(Bill, str(session), 1):
        if scope.may_see(bill.filing.account):
            return bill
    raise scope.unknown("such session")
