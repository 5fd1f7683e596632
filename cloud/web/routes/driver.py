"""The driver's app: chargers, routines, sessions and receipts."""

from typing import Annotated

from fastapi import APIRouter, Path, Response
from pydantic import Field

from ...charging import overview
from ...charging.operations import bills, driver
from ...records.filings.charging import Window
from ..context import Caller, guard
from ..shapes import LAST_POSITION, Input, Limit, Page, Position, download

router = APIRouter(prefix="/charging", tags=["charging"])
Windows = Annotated[list[Window], Field(max_length=7)]


class Link(Input):
    point: str
    code: str


class Week(Input):
    point: str
    windows: Windows
    coordinated: bool = True
    vehicle: str = "car"
    need_wh: int | None = None
    need_km: Annotated[int | None, Field(description="Instead of need_wh, at 6 km a kWh")] = None


class Urgency(Input):
    point: str
    immediate: bool


class Offer(Input):
    point: str
    windows: Windows
    where: str = ""
    fee_per_kwh: str = "0"


@router.get("/chargers", dependencies=guard(driver.ListChargers))
def list_chargers(client: Caller) -> list[overview.Charger]:
    """The caller's own, each with its routine and the plan for its coming stays."""
    return client.do(driver.ListChargers())


@router.post("/links", status_code=204, dependencies=guard(driver.LinkCharger))
def link_charger(client: Caller, link: Link) -> None:
    """Become a charger's owner, with the distributor's code. Tries are limited as logins are."""
    client.context.logins_by_address.spend(client.address)
    client.context.logins_by_name.spend(f"link by {client.name}")
    client.do(driver.LinkCharger(**dict(link)))


@router.put("/routine", status_code=204, dependencies=guard(driver.SetRoutine, costly=True))
def set_routine(client: Caller, week: Week) -> None:
    """Without a need, it is estimated from the charger's history."""
    client.do(driver.SetRoutine(**dict(week)))


@router.put("/immediate", status_code=204, dependencies=guard(driver.SetImmediate, costly=True))
def set_immediate(client: Caller, choice: Urgency) -> None:
    """Charge at once, at the full price, until the vehicle leaves; or go back to the routine.

    On an OCPP charger it also starts the charge without a card, for its owner or its present guest.
    """
    client.do(driver.SetImmediate(**dict(choice)))


@router.put("/opening", status_code=204, dependencies=guard(driver.SetOpening, costly=True))
def set_opening(client: Caller, offer: Offer) -> None:
    """Let others book the charger in these windows; none closes it."""
    client.do(driver.SetOpening(**dict(offer)))


@router.get(
    "/sessions", response_model=Page[overview.Session], dependencies=guard(bills.ListSessions)
)
def list_sessions(client: Caller, limit: Limit = 20, after: Position = LAST_POSITION) -> object:
    """Those that the caller pays for, newest first."""
    return client.do(bills.ListSessions(limit=limit, after=after))


@router.get("/sessions/{id}/receipt", dependencies=guard(bills.GetReceipt, costly=True))
def get_receipt(client: Caller, id: Annotated[int, Path(ge=0)]) -> Response:
    """A file that `gtime verify` checks. It discloses the bill and the charger's registers."""
    return download(f"session-{id}.receipt", client.do(bills.GetReceipt(id=id)))


@router.get("/sessions/{id}/ocmf", dependencies=guard(bills.GetSessionOcmf))
def get_ocmf(client: Caller, id: Annotated[int, Path(ge=0)]) -> Response:
    """The record that one of our own chargers signed, for transparency software."""
    return download(f"session-{id}.xml", client.do(bills.GetSessionOcmf(id=id)), "application/xml")
