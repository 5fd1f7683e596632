"""Certificates: holding, moving, cancelling and downloading them."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path, Query, Response
from pydantic import BaseModel, Field

from ...errors import InputError
from ...ledger.store import Ledger
from ...origin import claims, dossiers
from ...origin.claims import Book, Order
from ...records.filings.origin import Cancellation, Transfer
from ..accounts import Account
from ..context import COSTLY, Customer, Installation, OpenLedger, Present, scope
from ..shapes import LAST_POSITION, Input, Limit, Page, Position, download, page

router = APIRouter(tags=["origin"])


class Certificate(BaseModel):
    id: int
    plant: str
    technology: str
    start: int
    wh: int
    avoided_g: int
    held_wh: dict[str, int]
    cancelled_wh: int


class Move(Input):
    wh: Annotated[int | None, Field(gt=0, strict=True, description="Default: all that can be")] = (
        None
    )
    request: Annotated[str, Field(description="Any text. Repeating it repeats nothing.")]


class TransferOrder(Move):
    to: str


class CancellationOrder(Move):
    point: str


class Moved(BaseModel):
    wh: int


def _book(
    caller: Customer, past: Present, id: Annotated[int, Path(ge=0, le=LAST_POSITION)]
) -> Book:
    try:
        book = Book(past, id)
    except InputError:
        book = None
    if book is None or not (scope(caller) is None or book.concerns(caller.name)):
        raise HTTPException(404, f"You have no certificate {id}.")
    return book


Theirs = Annotated[Book, Depends(_book)]


@router.get("/certificates", response_model=Page[Certificate])
def list_certificates(
    caller: Customer, past: Present, limit: Limit = 100, after: Position = LAST_POSITION
) -> object:
    """Newest first. A member sees its own part of those that it has held or claimed."""
    found = page(claims.numbers(past, scope(caller), after, limit + 1), limit, str)
    books = (Book(past, number) for number in found["items"])
    mine = (book for book in books if scope(caller) is None or book.concerns(caller.name))
    return found | {"items": [book.describe(scope(caller)) for book in mine]}


@router.post("/certificates/{id}/transfers", dependencies=COSTLY)
def transfer_certificate(
    caller: Customer, book: Theirs, order: TransferOrder, ledger: OpenLedger, context: Installation
) -> Moved:
    """Moving less than one holds splits it. The taker can download it, with what that discloses."""
    context.accounts.require(order.to)
    return _carry_out(ledger, book, caller, Transfer, order.to, order)


@router.post("/certificates/{id}/cancellations", dependencies=COSTLY)
def cancel_certificate(
    caller: Customer, book: Theirs, order: CancellationOrder, ledger: OpenLedger
) -> Moved:
    """Claim it for what one's point consumed in the same hour. This cannot be undone."""
    return _carry_out(ledger, book, caller, Cancellation, order.point, order)


@router.get("/certificates/{id}/disclosure")
def get_disclosure(caller: Customer, book: Theirs) -> list[str]:
    """What anybody who gets the certificate's file will learn."""
    return dossiers.disclosures(book, scope(caller))


@router.get("/certificates/{id}/file", dependencies=COSTLY)
def get_certificate_file(
    caller: Customer,
    book: Theirs,
    ledger: OpenLedger,
    accept: Annotated[bool, Query(description="The disclosure has been read")] = False,
) -> Response:
    if not accept:
        told = "; ".join(dossiers.disclosures(book, scope(caller)))
        raise InputError(f"The file discloses: {told}. Accept that with accept=true.")
    return download(f"{book.number}.certificate", dossiers.build(ledger, book, scope(caller)))


def _carry_out(
    ledger: Ledger,
    book: Book,
    caller: Account,
    kind: type[Transfer] | type[Cancellation],
    target: str,
    move: Move,
) -> Moved:
    with ledger.filing() as writer:
        order = Order(kind, target, caller.name, move.wh, move.request)
        return Moved(wh=claims.carry_out(writer, book.number, order).moved_wh)
