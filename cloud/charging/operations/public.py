"""Chargers that are open to the public, and bookings of them."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

from ...accounts.rights import CUSTOMERS
from ...accounts.scope import Operation, Scope
from ...common import paging
from ...common.paging import Page
from ...common.spans import Period
from ...ledger.history import History
from ...records.filings.charging import Booking, Opening
from ..rules import bookings, outlets


@dataclass(frozen=True)
class PublicCharger:
    point: str
    where: str
    max_w: int
    fee_per_kwh: str
    open: list[tuple[int, int]]
    booked: list[tuple[int, int]]


class ListPublicChargers(Operation[Page[PublicCharger]], roles=CUSTOMERS):
    near: str = ""
    limit: int | None = None
    after: str | None = None

    def run(self, scope: Scope) -> Page[PublicCharger]:
        history, now_s = scope.history, scope.now_s
        accounts = scope.home.accounts()
        later = (
            replace(offer, where=accounts.texts(offer.account).read(offer.where))
            for offer in sorted(history.current(Opening), key=lambda offer: offer.subject)
            if offer.subject > (self.after or "")
        )
        wanted = (
            offer
            for offer in later
            if self.near.casefold() in offer.where.casefold()
            and bookings.opening(history, offer.subject, now_s)
        )
        offers = list(islice(wanted, paging.one_more(self.limit)))
        chosen = paging.page(offers, self.limit, lambda offer: offer.subject)
        return chosen.map(partial(_public, history, (now_s, now_s + bookings.AHEAD_S)))


class ListBookings(Operation[list[Booking]], roles=CUSTOMERS):
    """The caller's, present and coming."""

    def run(self, scope: Scope) -> list[Booking]:
        now_s = scope.now_s
        coming = bookings.in_period(scope.history, None, now_s, now_s + bookings.AHEAD_S)
        theirs = (booking for booking in coming if booking.account == scope.name)
        return sorted(theirs, key=lambda booking: booking.start)


class AddBooking(Operation[Booking], roles=CUSTOMERS):
    point: str
    start: int
    end: int

    def run(self, scope: Scope) -> Booking:
        period = (self.start, self.end)
        with scope.filing() as writer:
            history = writer.history()
            booking = bookings.repeated(history, self.point, scope.name, *period)
            if booking is None:
                booking = bookings.book(history, writer.now_s, self.point, scope.name, period)
                writer.file(booking)
        return booking


class CancelBooking(Operation[None], roles=CUSTOMERS):
    point: str
    start: int

    def run(self, scope: Scope) -> None:
        with scope.filing() as writer:
            history, now_s = writer.history(), writer.now_s
            writer.file(bookings.cancel(history, now_s, self.point, scope.name, self.start))


def _public(history: History, period: Period, offer: Opening) -> PublicCharger:
    outlet = outlets.require(history, offer.subject)
    booked = bookings.in_period(history, offer.subject, *period)
    return PublicCharger(
        point=offer.subject,
        where=offer.where,
        max_w=outlet.max_ma * outlet.w_per_a // 1000,
        fee_per_kwh=offer.fee_per_kwh,
        open=bookings.open_hours(history, offer, *period),
        booked=sorted((booking.start, booking.end) for booking in booked),
    )
