"""Transfers and cancellations.

Each is worked out from the ledger under its one lock, so no Wh can be moved twice.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ..errors import InputError
from ..inputs import names
from ..ledger import contracts, energy, points
from ..ledger.filings import Past
from ..ledger.store import Writer
from ..records.filings.origin import HOUR_S, Cancellation, Certificate, Movement, Plant, Transfer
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


class Book:
    """A certificate, and what has become of it."""

    def __init__(self, past: Past, number: int) -> None:
        found = past.at(Certificate, number)
        if found is None:
            raise InputError(f"There is no certificate {number}.")
        self.past, self.number, self.certificate = past, number, found

    @cached_property
    def movements(self) -> dict[int, Movement]:
        """By position, in order."""
        hour = (self.certificate.start, self.certificate.end)
        found: dict[int, Movement] = {
            one.position: one.filing
            for kind in (Transfer, Cancellation)
            for one in self.past.within(kind, None, *hour)
            if one.filing.certificate == self.number
        }
        return dict(sorted(found.items()))

    @cached_property
    def holdings(self) -> Holdings:
        return Holdings(self.certificate, self.movements.values())

    @cached_property
    def plant(self) -> Plant:
        found = self.past.at(Plant, self.certificate.plant)
        if found is None:
            raise contracts.BreachError(f"certificate {self.number} names no plant")
        return found

    def claims_of(self, account: str | None) -> dict[int, Cancellation]:
        """Return the cancellations for an account's points; for None, all of them."""
        return {
            position: one
            for position, one in self.movements.items()
            if isinstance(one, Cancellation)
            if account in (None, points.owner(self.past, one.subject, one.start, one.end))
        }

    def concerns(self, account: str) -> bool:
        takers = (one.subject for one in self.movements.values() if isinstance(one, Transfer))
        return account in (self.certificate.owner, *takers) or bool(self.claims_of(account))

    def describe(self, account: str | None) -> dict[str, Any]:
        """Show an account its own part only; None sees all."""
        held = self.holdings.by_account()
        return {
            "id": self.number,
            "plant": self.plant.name,
            "technology": self.plant.technology,
            "start": self.certificate.start,
            "wh": self.certificate.wh,
            "avoided_g": self.certificate.avoided_g,
            "held_wh": {name: wh for name, wh in held.items() if account in (None, name)},
            "cancelled_wh": sum(one.moved_wh for one in self.claims_of(account).values()),
        }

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

    def _room_wh(self, order: Order) -> int:
        hour, point = self.certificate.start, order.target
        if (points.owner(self.past, point, hour, hour + HOUR_S) or "") != order.holder:
            raise InputError(f"The point {point[:80]!r} was not the holder's in that hour.")
        room = uncovered_wh(self.past, point, hour)
        if room is None:
            raise InputError(f"No signed readings say what {point!r} consumed in that hour.")
        return room


def consumed_wh(past: Past, point: str, hour: int) -> int | None:
    (flow,) = energy.of_point(past, point, (hour, hour + HOUR_S), files=False)
    return None if flow.taken.signed_mwh is None else flow.taken.signed_mwh // 1000


def uncovered_wh(past: Past, point: str, hour: int) -> int | None:
    consumed = consumed_wh(past, point, hour)
    covered = (
        one.filing.covered_wh for one in past.within(Cancellation, point, hour, hour + HOUR_S)
    )
    return None if consumed is None else max(0, consumed - sum(covered))


def carry_out(writer: Writer, number: int, order: Order) -> Movement:
    book = Book(writer.past(), number)
    movement = book.movement(order)
    if movement not in book.movements.values():
        writer.file(movement)
    return movement


def cover(writer: Writer, account: str, point: str, start: int, end: int) -> int:
    """Cancel what an account holds against each hour of its point, and return the Wh covered."""
    total = 0
    for found in writer.past().within(Certificate, None, start, end):
        past, hour = writer.past(), found.filing.start
        if (
            Book(past, found.position).holdings.of(account)
            and (points.owner(past, point, hour, hour + HOUR_S) or "") == account
            and uncovered_wh(past, point, hour)
        ):
            order = Order(Cancellation, point, account, None, f"entry {past.before}")
            total += carry_out(writer, found.position, order).moved_wh
    return total


def numbers(past: Past, account: str | None, below: int, limit: int) -> list[int]:
    """Return, newest first, the certificates that were ever an account's or claimed for it."""
    owned = list(points.owned_by(past, account)) if account is not None else []
    found = past.connection.execute(
        "SELECT DISTINCT coalesce((body -> 'certificate')::bigint, position) AS id FROM filings"
        " WHERE (type = 'certificate' AND (%(all)s OR body ->> 'owner' = %(account)s)"
        " OR type = 'transfer' AND subject = %(account)s"
        " OR type = 'cancellation' AND subject = ANY(%(points)s))"
        " AND coalesce((body -> 'certificate')::bigint, position) < %(below)s"
        " ORDER BY 1 DESC LIMIT %(limit)s",
        {
            "all": account is None,
            "account": account,
            "points": owned,
            "below": below,
            "limit": limit,
        },
    )
    return [number for (number,) in found]


def check(past: Past, filed: Movement) -> None:
    book = Book(past, filed.certificate)
    movement = book.movement(_order_of(filed))
    if movement in book.movements.values():
        raise contracts.BreachError("its request had been carried out already")
    contracts.confirm(past, filed, movement)


def _order_of(movement: Movement) -> Order:
    kind = Transfer if isinstance(movement, Transfer) else Cancellation
    return Order(kind, movement.subject, movement.holder, movement.moved_wh, movement.request)
