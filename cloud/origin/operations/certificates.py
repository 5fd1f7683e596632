"""Holding, moving, cancelling and exporting certificates."""

import secrets
from typing import Annotated

from annotated_types import Interval

from ...accounts.rights import CUSTOMERS
from ...accounts.scope import Operation, Scope
from ...common import paging
from ...common.paging import Page
from ...inputs import names
from ...ledger.history import LAST_POSITION, History
from ...records.filings.origin import Cancellation, Certificate, Transfer
from ...trust import proving
from .. import queries
from ..rules import dossiers
from ..rules.claims import Book, Holding, Order

Number = Annotated[int, Interval(ge=0, le=LAST_POSITION)]


class ListCertificates(Operation[Page[Holding]], roles=CUSTOMERS):
    account: str | None = None
    limit: Annotated[int, Interval(ge=1, le=10**6)] = 100
    after: int = LAST_POSITION

    def run(self, scope: Scope) -> Page[Holding]:
        account = scope.whose(self.account)
        numbers = queries.certificates(scope.history, account, self.after, self.limit + 1)
        chosen = paging.page(numbers, self.limit, str)
        books = (Book(scope.history, number) for number in chosen.items)
        shown = [book.describe(account) for book in books if _may_see(scope, book)]
        return Page(shown, chosen.next)


class _Move(Operation[int], roles=CUSTOMERS):
    """Returns the Wh that were moved."""

    id: Number
    wh: Annotated[int | None, Interval(ge=1, le=2**62)] = None
    """None for all that can be."""
    holder: str | None = None
    """Whose part. By default that is its first owner's, and for a member it is their own."""
    request: str | None = None
    """Repeating it repeats nothing."""

    def _move(self, scope: Scope, kind: type[Transfer] | type[Cancellation], target: str) -> int:
        with scope.filing() as writer:
            book = _open(scope, writer.history(), self.id)
            holder = scope.whose(self.holder)
            if holder is None:
                holder = book.certificate.owner
            request = secrets.token_hex(8) if self.request is None else self.request
            is_known = any(
                (done.holder, done.request) == (holder, request) for done in book.movements.values()
            )
            if scope.limited_to is not None and not is_known:  # It is a member's free text.
                request = (
                    scope.home.accounts().texts(holder).disguise(names.check("request", request))
                )
            movement = book.movement(Order(kind, target, holder, self.wh, request))
            if book.is_new(movement):
                writer.file(movement)
        return movement.moved_wh


class TransferCertificate(_Move, roles=CUSTOMERS):
    to: str

    def run(self, scope: Scope) -> int:
        _open(scope, scope.writable.history(), self.id)  # First, so as to tell strangers nothing
        scope.home.accounts().require(self.to)
        return self._move(scope, Transfer, self.to)


class CancelCertificate(_Move, roles=CUSTOMERS):
    point: str

    def run(self, scope: Scope) -> int:
        return self._move(scope, Cancellation, self.point)


class GetDisclosure(Operation[list[str]], roles=CUSTOMERS):
    """What anybody who gets the certificate's file will learn."""

    id: Number
    account: str | None = None

    def run(self, scope: Scope) -> list[str]:
        book = _open(scope, scope.writable.history(), self.id)
        return dossiers.disclosures(book, scope.whose(self.account))


class ExportCertificate(Operation[bytes], roles=CUSTOMERS):
    id: Number
    account: str | None = None

    def run(self, scope: Scope) -> bytes:
        book = _open(scope, scope.writable.history(), self.id)
        entries = dossiers.entries(book, scope.whose(self.account))
        return proving.dossier(scope.ledger, entries, scope.patience_s)


def _open(scope: Scope, history: History, number: int) -> Book:
    if history.at(Certificate, number) and _may_see(scope, book := Book(history, number)):
        return book
    raise scope.unknown(f"certificate {number}")


def _may_see(scope: Scope, book: Book) -> bool:
    return scope.limited_to is None or book.concerns(scope.limited_to)
