"""Public chargers and their bookings; the views of the distributor and the dispatcher."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from ...charging.operations import bills, distributor, public
from ...charging.operations.public import PublicCharger
from ...charging.overview import Station
from ...charging.rules.unbilled import UnbilledSession
from ...records.filings import FOREVER
from ...records.filings.charging import Booking
from ..context import Caller, guard
from ..shapes import After, Input, Instant, Limit, Page, Seconds

router = APIRouter(prefix="/charging", tags=["charging"])


class Wish(Input):
    point: str
    start: Instant
    end: Instant


class NewCurve(Input):
    kind: Annotated[str, Field(description="target or demand, in W; or price, in millionths")]
    start: Instant
    step_s: int
    values: list[int]


@router.get(
    "/public", response_model=Page[PublicCharger], dependencies=guard(public.ListPublicChargers)
)
def list_public_chargers(
    client: Caller,
    near: Annotated[str, Query(description="Only those whose place contains this")] = "",
    limit: Limit = 20,
    after: After = None,
) -> object:
    """With their open and their booked times in the next 14 days, but not who booked."""
    return client.do(public.ListPublicChargers(near=near, limit=limit, after=after))


@router.get("/bookings", dependencies=guard(public.ListBookings))
def list_bookings(client: Caller) -> list[Booking]:
    """The caller's, present and coming."""
    return client.do(public.ListBookings())


@router.post("/bookings", dependencies=guard(public.AddBooking, costly=True))
def add_booking(client: Caller, wish: Wish) -> Booking:
    return client.do(public.AddBooking(**dict(wish)))


@router.delete("/bookings", status_code=204, dependencies=guard(public.CancelBooking, costly=True))
def cancel_booking(client: Caller, point: str, start: Seconds) -> None:
    client.do(public.CancelBooking(point=point, start=start))


@router.get("/unbilled", dependencies=guard(bills.ListUnbilled))
def list_unbilled(
    client: Caller, start: Seconds = 0, end: Seconds = FOREVER
) -> list[UnbilledSession]:
    """The sessions that began in a period and cannot be billed, each with its cause and cure."""
    return client.do(bills.ListUnbilled(start=start, end=end))


@router.get("/substations", dependencies=guard(distributor.ListSubstations))
def list_substations(client: Caller) -> list[Station]:
    """Each one's open need, and its limit and planned load for the next two days."""
    return client.do(distributor.ListSubstations())


@router.post("/curves", status_code=204, dependencies=guard(distributor.AddCurve, costly=True))
def add_curve(client: Caller, new: NewCurve) -> None:
    """The whole fleet is planned again."""
    client.do(distributor.AddCurve(**dict(new)))
