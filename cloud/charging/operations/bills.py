"""What sessions cost, and the files that prove it."""

from collections.abc import Iterator
from functools import partial

from ...accounts.rights import CUSTOMERS
from ...accounts.scope import Operation, Scope
from ...common import paging
from ...common.paging import Page
from ...errors import NotFoundError
from ...ledger.history import LAST_POSITION, Filed
from ...records.filings.charging import Bill
from ...trust import proving
from .. import ocmf_export, overview, queries
from ..overview import Session


class ListBills(Operation[Iterator[Bill]], roles=CUSTOMERS):
    """The latest revision of each, newest session first."""

    account: str | None = None

    def run(self, scope: Scope) -> Iterator[Bill]:
        return queries.bills(scope.history, scope.whose(self.account), LAST_POSITION, None)


class ListSessions(Operation[Page[Session]], roles=CUSTOMERS):
    """Bills with their share of solar energy."""

    limit: int
    after: int = LAST_POSITION

    def run(self, scope: Scope) -> Page[Session]:
        bills = list(queries.bills(scope.history, scope.limited_to, self.after, self.limit + 1))
        chosen = paging.page(bills, self.limit, lambda bill: bill.subject)
        return chosen.map(partial(overview.of_session, scope.history))


class GetReceipt(Operation[bytes], roles=CUSTOMERS):
    id: int

    def run(self, scope: Scope) -> bytes:
        bill = _bill(scope, self.id)
        entries = [bill.position, *bill.filing.evidence]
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
