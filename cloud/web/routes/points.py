"""Metering points: their energy, their readings, and proofs of those."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel

from ...common.spans import Source
from ...errors import InputError
from ...inputs import times
from ...metering import sheets
from ...metering.operations import readings
from ...metering.operations.proofs import ProveRecord
from ...metering.operations.site import GetSite
from ...metering.queries.readings import Listed
from ...metering.rules.consumption import Consumption
from ...metering.rules.energy import Flow
from ...records.filings import FOREVER
from ..context import Caller, Client, guard
from ..shapes import After, Limit, Page, Seconds, csv_download, download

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


@router.get("/points", response_model=Page[Point], dependencies=guard(readings.ListPoints))
def list_points(
    client: Caller,
    named: Annotated[str, Query(description="Only points whose name contains this")] = "",
    limit: Limit = 100,
    after: After = None,
) -> object:
    """The operator gets every point, and a member those that are or were theirs."""
    return client.do(readings.ListPoints(named=named, limit=limit, after=after)).map(_point)


@router.get("/point", dependencies=guard(readings.GetPoint))
def get_point(client: Caller, point: str) -> Point:
    return _point(client.do(readings.GetPoint(point=point)))


@dataclass(frozen=True)
class Wanted:
    start: Seconds
    end: Seconds
    point: str | None = None
    by: times.Step = "day"
    cut: Annotated[bool, Query(description="Start and end cut their intervals")] = False
    all: Annotated[bool, Query(description="Every point, instead of one")] = False
    per_owner: Annotated[bool, Query(description="A change of owner cuts its interval")] = False

    def __post_init__(self) -> None:
        if self.all == (self.point is not None):
            raise InputError("Give either a point or all=true.")

    def flows(self, client: Client) -> list[Flow]:
        point = self.point or ""
        return client.do(
            readings.GetEnergy(
                point=point, start=self.start, end=self.end, by=self.by, cut=self.cut
            )
        )

    def rows(self, client: Client) -> Iterator[Consumption]:
        for point in client.do(readings.NamePoints()) if self.point is None else [self.point]:
            yield from client.do(
                readings.GetConsumption(
                    point=point,
                    start=self.start,
                    end=self.end,
                    by=self.by,
                    per_owner=self.per_owner,
                )
            )


@router.get(
    "/energy", response_model=list[Consumption | Interval], dependencies=guard(readings.GetEnergy)
)
def get_energy(client: Caller, wanted: Annotated[Wanted, Depends()]) -> object:
    """Energy in each local interval that the period touches, up to 200,000 of them.

    With `all` or `per_owner`, each also has its point, owner, registers and device, and `cut`
    is implied.
    """
    if not (wanted.all or wanted.per_owner):
        return [Interval(**flow.describe()) for flow in wanted.flows(client)]
    rows = list(islice(wanted.rows(client), times.MAX_INTERVALS + 1))
    if len(rows) > times.MAX_INTERVALS:
        raise InputError(
            f"That is more than {times.MAX_INTERVALS:,} rows. Ask energy.csv for them."
        )
    return rows


@router.get("/energy.csv", dependencies=guard(readings.GetEnergy))
def get_energy_csv(client: Caller, wanted: Annotated[Wanted, Depends()]) -> Response:
    point, zone = wanted.point or "all points", client.do(GetSite()).zone
    if not (wanted.all or wanted.per_owner):
        return csv_download(f"{point} energy", sheets.of_energy(point, wanted.flows(client), zone))
    rows = wanted.rows(client)
    first = list(islice(rows, 1))  # A refusal must come before the answer begins.
    return csv_download(f"{point} energy", sheets.of_consumption(chain(first, rows), zone))


@router.get("/readings", response_model=Page[Reading], dependencies=guard(readings.ListReadings))
def list_readings(
    client: Caller,
    point: str,
    newest_first: bool = False,
    limit: Limit = 100,
    after: After = None,
    start: Seconds = 0,
    end: Seconds = FOREVER,
) -> object:
    """Registers as the device signed them. Only those marked `billable` may be billed on."""
    wanted = readings.ListReadings(
        point=point, start=start, end=end, newest_first=newest_first, limit=limit, after=after
    )
    return client.do(wanted).map(Listed.describe)


@router.get("/readings.csv", dependencies=guard(readings.ListReadings))
def get_readings_csv(
    client: Caller, point: str, start: Seconds = 0, end: Seconds = FOREVER
) -> Response:
    wanted = readings.ListReadings(point=point, start=start, end=end, limit=_ROWS_AT_ONCE)
    first = client.do(wanted)  # A refusal must come before the answer begins.

    def every() -> Iterator[Listed]:
        page = first
        yield from page.items
        while page.next:
            page = client.do(replace(wanted, after=page.next))
            yield from page.items

    return csv_download(f"{point} readings", sheets.of_readings(every(), client.do(GetSite()).zone))


@router.get("/proof", dependencies=guard(ProveRecord, costly=True))
def get_proof(
    client: Caller,
    device_id: Annotated[str, Query(pattern="^[0-9a-f]{16}$")],
    sequence: Annotated[int, Query(ge=0, lt=2**63)],
) -> Response:
    """A file that `gtime verify` checks. It discloses the record and its device's enrolment."""
    proof = client.do(ProveRecord(device=device_id, sequence=sequence))
    return download(f"{device_id}-{sequence}.proof", proof)


def _point(latest: readings.Latest) -> Point:
    reading = Reading(**latest.reading.describe()) if latest.reading else None
    return Point(name=latest.name, latest=reading, known_until=latest.known_until)
