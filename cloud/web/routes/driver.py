"""The driver's app: chargers, routines, sessions and receipts."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Path, Request, Response
from pydantic import Field

from ...charging import billing, bookings, ocmf_export, outlets, overview, stays
from ...charging.central import requests, transactions
from ...errors import InputError
from ...ledger import points
from ...ledger.filings import Filed, Past
from ...records.filings.charging import Bill, Opening, Routine, Window
from ...trust import proving
from ..accounts import Account
from ..context import COSTLY, Customer, Installation, OpenLedger, Present, address, scope
from ..shapes import LAST_POSITION, Input, Limit, Page, Position, download, page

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


def _require_own(past: Past, caller: Account, point: str, now_s: int) -> None:
    if not outlets.find(past, point) or points.owner(past, point, now_s, now_s + 1) != caller.name:
        raise HTTPException(404, f"You have no charger {point[:80]!r}.")


@router.get("/chargers")
def list_chargers(caller: Customer, ledger: OpenLedger, past: Present) -> list[overview.Charger]:
    """The caller's own, each with its routine and the plan for its coming stays."""
    now_s = int(ledger.now())
    own = (
        p
        for p, held in points.owned_by(past, caller.name).items()
        if held[-1][0] <= now_s < held[-1][1]
    )
    found = filter(None, (outlets.find(past, point) for point in own))
    return [overview.of_charger(past, outlet, now_s) for outlet in found]


@router.post("/links", status_code=204)
def link_charger(
    caller: Customer, link: Link, request: Request, ledger: OpenLedger, context: Installation
) -> None:
    """Become a charger's owner, with the distributor's code. Tries are limited as logins are."""
    context.logins_by_address.spend(address(request))
    context.logins_by_name.spend(f"link by {caller.name}")
    with ledger.filing() as writer:
        outlets.link(writer, context.credentials, link.point.strip(), link.code, caller.name)


@router.put("/routine", status_code=204, dependencies=COSTLY)
def set_routine(caller: Customer, week: Week, ledger: OpenLedger) -> None:
    """Without a need, it is estimated from the charger's history."""
    if week.need_wh is not None and week.need_km is not None:
        raise InputError("Give the need in Wh or in km, not both.")
    routine = Routine(
        time=0,
        subject=week.point,
        account=caller.name,
        windows=week.windows,
        need_wh=week.need_wh if week.need_km is None else week.need_km * 1000 // stays.KM_PER_KWH,
        vehicle=week.vehicle,
        coordinated=week.coordinated,
    )
    with ledger.filing() as writer:
        _require_own(writer.past(), caller, week.point, writer.now_s)
        stays.set_routine(writer, routine)


@router.put("/immediate", status_code=204, dependencies=COSTLY)
def set_immediate(caller: Customer, choice: Urgency, ledger: OpenLedger) -> None:
    """Charge at once, at the full price, until the vehicle leaves; or go back to the routine.

    On an OCPP charger it also starts the charge without a card, for its owner or its present guest.
    """
    point = choice.point
    with ledger.filing() as writer:
        booked = bookings.standing(writer.past(), point, writer.now_s, writer.now_s + 1)
        if not booked or booked[0].account != caller.name:
            _require_own(writer.past(), caller, point, writer.now_s)
            if booked and choice.immediate:
                raise InputError("A guest has booked the charger for now.")
            stays.set_immediate(writer, point, choice.immediate)
        if choice.immediate and transactions.is_connector(writer.past(), point):
            requests.remote_start(writer.connection, point, caller.name)


@router.put("/opening", status_code=204, dependencies=COSTLY)
def set_opening(caller: Customer, offer: Offer, ledger: OpenLedger) -> None:
    """Let others book the charger in these windows; none closes it."""
    opening = Opening(
        time=0,
        subject=offer.point,
        account=caller.name,
        windows=offer.windows,
        where=offer.where,
        fee_per_kwh=offer.fee_per_kwh,
    )
    with ledger.filing() as writer:
        _require_own(writer.past(), caller, offer.point, writer.now_s)
        bookings.open_up(writer, opening)


@router.get("/sessions", response_model=Page[overview.Session])
def list_sessions(
    caller: Customer, past: Present, limit: Limit = 20, after: Position = LAST_POSITION
) -> object:
    """Those that the caller pays for, newest first."""
    found = page(
        list(billing.latest(past, scope(caller), after, limit + 1)), limit, lambda b: b.subject
    )
    return found | {"items": [overview.of_session(past, bill) for bill in found["items"]]}


def _bill(caller: Customer, past: Present, id: Annotated[int, Path(ge=0)]) -> Filed[Bill]:
    for found in past.recent(Bill, str(id), 1):
        if scope(caller) in (None, found.filing.account):
            return found
    raise HTTPException(404, "You have no such session.")


Theirs = Annotated[Filed[Bill], Depends(_bill)]


@router.get("/sessions/{id}/receipt", dependencies=COSTLY)
def get_receipt(bill: Theirs, ledger: OpenLedger) -> Response:
    """A file that `gtime verify` checks. It discloses the bill and the charger's registers."""
    data = proving.dossier(ledger, [bill.position, *bill.filing.evidence])
    return download(f"session-{bill.filing.subject}.receipt", data)


@router.get("/sessions/{id}/ocmf")
def get_ocmf(bill: Theirs, past: Present) -> Response:
    """The record that one of our own chargers signed, for transparency software."""
    data = ocmf_export.of_session(past.connection, bill.filing.evidence[-1])
    if data is None:
        raise HTTPException(404, "This session has no OCMF record of ours.")
    return download(f"session-{bill.filing.subject}.xml", data, "application/xml")
