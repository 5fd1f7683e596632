"""Metering points: their energy, their readings, and proofs of those."""

import re
from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Response
from pydantic import BaseModel

from ...errors import InputError
from ...fleet import registry
from ...inputs import times
from ...ledger import energy, points, readings, sheets
from ...ledger.readings import Listed
from ...ledger.spans import Source
from ...records.filings import FOREVER
from ...trust.proving import prove
from ..accounts import Role
from ..context import COSTLY, Customer, Installation, OpenLedger, Present, visible
from ..shapes import After, Limit, Page, Seconds, csv_download, download, page

router = APIRouter(tags=["points"])
_ROWS_AT_ONCE = 5_000


class Reading(BaseModel):
    time: int
    import_mwh: int
    export_mwh: int
    billable: bool
    flags: list[str]
    quality: list[str]
    device_id: str
    sequence: int
    power_mw: int | None
    apparent_mva: int | None
    voltage_mv: int | None
    current_ma: int | None
    frequency_mhz: int | None


class Point(BaseModel):
    name: str
    latest: Reading | None
    known_until: int | None
    """The end of its newest reading or imported interval."""


class Interval(BaseModel):
    start: int
    end: int
    import_mwh: int | None
    export_mwh: int | None
    source: Source
    complete: bool


@router.get("/points", response_model=Page[Point])
def list_points(
    caller: Customer,
    past: Present,
    named: Annotated[str, Query(description="Only points whose name contains this")] = "",
    limit: Limit = 100,
    after: After = None,
) -> object:
    """The operator gets every point, and a member those that are or were theirs."""
    everything = caller.role is Role.OPERATOR
    names = points.names(past.connection) if everything else points.owned_by(past, caller.name)
    wanted = sorted(n for n in names if n > (after or "") and named.casefold() in n.casefold())
    found = [get_point(caller, past, name) for name in wanted[: limit + 1]]
    return page(found, limit, lambda point: point.name)


@router.get("/point")
def get_point(caller: Customer, past: Present, point: str) -> Point:
    periods = visible(past, caller, point)
    latest = readings.page(past.connection, point, periods, None, 1, newest_first=True)
    return Point(
        name=point,
        latest=Reading(**latest[0].describe()) if latest else None,
        known_until=energy.known_until(past, point, *periods[-1]),
    )


def _flows(
    caller: Customer,
    past: Present,
    point: str,
    start: Seconds,
    end: Seconds,
    by: times.Step = "day",
) -> list[energy.Flow]:
    periods = visible(past, caller, point)
    edges = times.edges(start, end, by, points.zone(past))
    return [
        flow
        for since, until in periods
        if len(held := sorted({min(max(edge, since), until) for edge in edges})) > 1
        if since < edges[-1] and edges[0] < until
        for flow in energy.of_point(past, point, held)
    ]


Flows = Annotated[list[energy.Flow], Depends(_flows)]


@router.get("/energy", response_model=list[Interval])
def get_energy(flows: Flows) -> object:
    """Energy in each local interval that the period touches, up to 200,000 of them."""
    return [flow.describe() for flow in flows]


@router.get("/energy.csv")
def get_energy_csv(flows: Flows, point: str, past: Present) -> Response:
    return csv_download(f"{point} energy", sheets.of_energy(point, flows, points.zone(past)))


def _periods(
    caller: Customer, past: Present, point: str, start: Seconds = 0, end: Seconds = FOREVER
) -> list[points.Period]:
    return [(max(since, start), min(until, end)) for since, until in visible(past, caller, point)]


Periods = Annotated[list[points.Period], Depends(_periods)]


@router.get("/readings", response_model=Page[Reading])
def list_readings(
    periods: Periods,
    point: str,
    past: Present,
    newest_first: bool = False,
    limit: Limit = 100,
    after: After = None,
) -> object:
    """Registers as the device signed them. Only those marked `billable` may be billed on."""
    cursor = None
    if after is not None:
        if not (parts := re.fullmatch(r"(\d{1,11})-(\d{1,18})", after, re.ASCII)):
            raise InputError("`after` must be the `next` of an earlier page.")
        cursor = (int(parts[1]), int(parts[2]))
    found = readings.page(
        past.connection, point, periods, cursor, limit + 1, newest_first=newest_first
    )
    return page(found, limit, lambda last: "{}-{}".format(*last.cursor)) | {
        "items": [listed.describe() for listed in found[:limit]]
    }


@router.get("/readings.csv")
def get_readings_csv(
    periods: Periods, point: str, past: Present, context: Installation
) -> Response:
    def every() -> Iterator[Listed]:
        cursor = None
        while True:
            with context.open_ledger() as ledger:
                found = readings.page(ledger.connection, point, periods, cursor, _ROWS_AT_ONCE)
            if not found:
                return
            yield from found
            cursor = found[-1].cursor

    return csv_download(f"{point} readings", sheets.of_readings(every(), points.zone(past)))


@router.get("/proof", dependencies=COSTLY)
def get_proof(
    caller: Customer,
    ledger: OpenLedger,
    past: Present,
    device_id: Annotated[str, Query(pattern="^[0-9a-f]{16}$")],
    sequence: Annotated[int, Query(ge=0, lt=2**63)],
) -> Response:
    """A file that `gtime verify` checks. It discloses the record and its device's enrolment."""
    if caller.role is not Role.OPERATOR:
        point, time = readings.place_of(past.connection, bytes.fromhex(device_id), sequence)
        if points.owner(past, point, time, time + 1) != caller.name:
            raise HTTPException(404, "You have no such record.")
    device = registry.find(ledger.connection, device_id)
    return download(f"{device_id}-{sequence}.proof", prove(ledger, device, sequence))
