"""Public chargers and their bookings; the views of the distributor and the dispatcher."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, Field

from ...charging import bookings, curves, outlets, overview
from ...records.filings.charging import Booking, Opening
from ..accounts import Account, Role
from ..context import COSTLY, Customer, OpenLedger, Present, allowing
from ..shapes import After, Input, Instant, Limit, Page, Seconds, page

router = APIRouter(prefix="/charging", tags=["charging"])
Dispatcher = Annotated[Account, Depends(allowing(Role.OPERATOR, Role.DISPATCHER))]


class PublicCharger(BaseModel):
    point: str
    where: str
    max_w: int
    fee_per_kwh: str
    open: list[tuple[int, int]]
    booked: list[tuple[int, int]]


class Wish(Input):
    point: str
    start: Instant
    end: Instant


class NewCurve(Input):
    kind: Annotated[str, Field(description="target or demand, in W; or price, in millionths")]
    start: Instant
    step_s: int
    values: list[int]


@router.get("/public", response_model=Page[PublicCharger])
def list_public_chargers(
    caller: Customer,
    ledger: OpenLedger,
    past: Present,
    near: Annotated[str, Query(description="Only those whose place contains this")] = "",
    limit: Limit = 20,
    after: After = None,
) -> object:
    """With their open and their booked times in the next 14 days, but not who booked."""
    now_s = int(ledger.now())
    period = (now_s, now_s + bookings.AHEAD_S)
    found: list[PublicCharger] = []
    for one in sorted(past.current(Opening), key=lambda one: one.subject):
        wanted = one.subject > (after or "") and near.casefold() in one.where.casefold()
        if wanted and len(found) <= limit and bookings.opening(past, one.subject, now_s):
            outlet = outlets.require(past, one.subject)
            booked = bookings.standing(past, one.subject, *period)
            found.append(
                PublicCharger(
                    point=one.subject,
                    where=one.where,
                    max_w=outlet.max_ma * outlet.w_per_a // 1000,
                    fee_per_kwh=one.fee_per_kwh,
                    open=bookings.open_hours(past, one, *period),
                    booked=sorted((booking.start, booking.end) for booking in booked),
                )
            )
    return page(found, limit, lambda charger: charger.point)


@router.get("/bookings")
def list_bookings(caller: Customer, ledger: OpenLedger, past: Present) -> list[Booking]:
    """The caller's, present and coming."""
    now_s = int(ledger.now())
    found = bookings.standing(past, None, now_s, now_s + bookings.AHEAD_S)
    return sorted((one for one in found if one.account == caller.name), key=lambda one: one.start)


@router.post("/bookings", dependencies=COSTLY)
def add_booking(caller: Customer, wish: Wish, ledger: OpenLedger) -> Booking:
    with ledger.filing() as writer:
        return bookings.book(writer, wish.point, caller.name, wish.start, wish.end)


@router.delete("/bookings", status_code=204, dependencies=COSTLY)
def cancel_booking(caller: Customer, point: str, start: Seconds, ledger: OpenLedger) -> None:
    with ledger.filing() as writer:
        bookings.cancel(writer, point, caller.name, start)


@router.get("/substations")
def list_substations(
    caller: Dispatcher, ledger: OpenLedger, past: Present
) -> list[overview.Station]:
    """Each one's open need, and its limit and planned load for the next two days."""
    return overview.of_fleet(past, int(ledger.now()))


@router.post("/curves", status_code=204, dependencies=COSTLY)
def add_curve(caller: Dispatcher, new: NewCurve, ledger: OpenLedger) -> None:
    """The whole fleet is planned again."""
    curve = curves.checked(new.kind, new.start, new.step_s, new.values)
    with ledger.filing() as writer:
        writer.file(curve)
