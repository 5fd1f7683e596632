"""Transfers and cancellations.

Each is worked out from the ledger under its one lock, so no Wh can be moved twice.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...errors import InputError
from ...inputs import names
from ...ledger import contracts
from ...ledger.contracts import Contract
from ...ledger.history import History
from ...metering.rules import energy, points
from ...records.filings.origin import HOUR_S, Cancellation, Certificate, Movement, Plant, Transfer
from .holdings import Holdings


@dataclass(frozen=True)
class Order:
    """What a holder asks for: a transfer to an account, or a cancellation against a point."""

    kind: type[Transfer] | type[Cancellation]
    target: str
    holder: str
    wh: int | None
    """None for as much as can be."""
    request: str


@dataclass(frozen=True)
class Holding:
    """A certificate, as far as it concerns somebody."""

    id: int
    plant: str
    technology: str
    start: int
    wh: int
    avoided_g: int
    held_wh: dict[str, int]
    cancelled_wh: int


class Book:
    """A certificate, and what has become of it."""

    def __init__(self, history: History, number: int) -> None:
        certificate = history.at(Certificate, number)
        if certificate is None:
            raise InputError(f"There is no certificate {number}.")
        self.history, self.number, self.certificate = history, number, certificate

    @cached_property
    def movements(self) -> dict[int, Movement]:
        """By position, in order."""
        hour = (self.certificate.start, self.certificate.end)
        by_position: dict[int, Movement] = {
            filed.position: filed.filing
            for kind in (Transfer, Cancellation)
            for filed in self.history.within(kind, None, *hour)
            if filed.filing.certificate == self.number
        }
        return dict(sorted(by_position.items()))

    @cached_property
    def holdings(self) -> Holdings:
        return Holdings(self.certificate, self.movements.values())

    @cached_property
    def plant(self) -> Plant:
        plant = self.history.at(Plant, self.certificate.plant)
        if plant is None:
            raise contracts.BreachError(f"certificate {self.number} names no plant")
        return plant

    def claims_of(self, account: str | None) -> dict[int, Cancellation]:
        """Return the cancellations for an account's points; for None, all of them."""
        return {
            position: claim
            for position, claim in self.movements.items()
            if isinstance(claim, Cancellation)
            if account in (None, points.owner(self.history, claim.subject, claim.start, claim.end))
        }

    def concerns(self, account: str) -> bool:
        takers = (move.subject for move in self.movements.values() if isinstance(move, Transfer))
        return account in (self.certificate.owner, *takers) or bool(self.claims_of(account))

    def describe(self, account: str | None) -> Holding:
        """Show an account its own part only; None sees all."""
        held = self.holdings.by_account()
        return Holding(
            id=self.number,
            plant=self.plant.name,
            technology=self.plant.technology,
            start=self.certificate.start,
            wh=self.certificate.wh,
            avoided_g=self.certificate.avoided_g,
            held_wh={name: wh for name, wh in held.items() if account in (None, name)},
            cancelled_wh=sum(claim.moved_wh for claim in self.claims_of(account).values()),
        )

    def fields(self, subject: str, holder: str, wh: int, request: str) -> dict[str, Any]:
        """Return what every movement of this certificate has."""
        return {
            "time": 0,
            "subject": subject,
            "start": self.certificate.start,
            "end": self.certificate.end,
            "certificate": self.number,
            "holder": holder,
            "runs": self.holdings.lowest(holder, wh),
            "request": request,
        }

    def movement(self, order: Order) -> Movement:
        """Return what an order comes to. One that was carried out before comes to the same."""
        names.check("request", order.request)
        for done in self.movements.values():
            if (done.holder, done.request) == (order.holder, order.request):
                if _order_of(done) != replace(order, wh=order.wh or done.moved_wh):
                    raise InputError(f"The request {order.request!r} was for something else.")
                return done
        wh = self.holdings.of(order.holder) if order.wh is None else order.wh
        if order.kind is Transfer:
            if order.target == order.holder:
                raise InputError("A certificate cannot be transferred to its holder.")
            return Transfer(**self.fields(order.target, order.holder, wh, order.request))
        room = self._room_wh(order)
        if not room or (order.wh or 0) > room:
            raise InputError(f"{order.target!r} has {room:,} Wh of that hour left to cover.")
        fields = self.fields(order.target, order.holder, min(wh, room), order.request)
        return Cancellation(**fields, lost_wh=0, agreement=None)

    def is_new(self, movement: Movement) -> bool:
        return movement not in self.movements.values()

    def _room_wh(self, order: Order) -> int:
        hour, point = self.certificate.start, order.target
        if (points.owner(self.history, point, hour, hour + HOUR_S) or "") != order.holder:
            raise InputError(f"The point {point[:80]!r} was not the holder's in that hour.")
        room = uncovered_wh(self.history, point, hour)
        if room is None:
            raise InputError(f"No signed readings say what {point!r} consumed in that hour.")
        return room


def consumed_wh(history: History, point: str, hour: int) -> int | None:
    (mwh,) = energy.claimable_mwh(history, point, (hour, hour + HOUR_S), "import")
    return None if mwh is None else mwh // 1000


def uncovered_wh(history: History, point: str, hour: int) -> int | None:
    consumed = consumed_wh(history, point, hour)
    covered = (
        filed.filing.covered_wh
        for filed in history.within(Cancellation, point, hour, hour + HOUR_S)
    )
    return None if consumed is None else max(0, consumed - sum(covered))


def cover(history: History, number: int, account: str, point: str) -> list[Movement]:
    """Return the cancellation of what an account holds of a certificate, against its point."""
    book = Book(history, number)
    hour = book.certificate.start
    if (
        book.holdings.of(account)
        and (points.owner(history, point, hour, hour + HOUR_S) or "") == account
        and uncovered_wh(history, point, hour)
    ):
        order = Order(Cancellation, point, account, None, f"entry {history.before}")
        movement = book.movement(order)
        return [movement] if book.is_new(movement) else []
    return []


def check(history: History, filed: Movement) -> None:
    book = Book(history, filed.certificate)
    movement = book.movement(_order_of(filed))
    if not book.is_new(movement):
        raise contracts.BreachError("its request had been carried out already")
    contracts.confirm(history, filed, movement)


def _order_of(movement: Movement) -> Order:
    kind = Transfer if isinstance(movement, Transfer) else Cancellation
    return Order(kind, movement.subject, movement.holder, movement.moved_wh, movement.request)


CONTRACT = Contract("transfers", {Transfer: check}, reads=(Certificate, Cancellation))
