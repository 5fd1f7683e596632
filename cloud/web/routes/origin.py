"""Coverage, labels and purchase agreements."""

from dataclasses import asdict
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from pydantic import BaseModel

from ...origin import agreements, coverage, labels
from ...records.filings import FOREVER
from ...records.filings.origin import Agreement, Label
from ..context import COSTLY, Customer, OpenLedger, Present, require_period, scope
from ..shapes import After, Input, Instant, Limit, Page, Seconds, page

router = APIRouter(tags=["origin"])


class Coverage(BaseModel):
    consumed_wh: int | None
    covered_wh: int
    covered_ppm: int | None
    unknown_hours: int
    hours: list[coverage.Hour]
    sources: list[coverage.Source]
    grid_mix_ppm: dict[str, int]


class NewLabel(Input):
    point: str
    start: Instant
    end: Instant
    title: str
    shows: tuple[str, ...] = ()


@router.get("/coverage")
def get_coverage(
    caller: Customer, past: Present, point: str, start: Seconds, end: Seconds
) -> Coverage:
    """Final claims on a point, by hour. The grid's mix stands apart, and is not to be added."""
    found = coverage.of_point(past, point, *require_period(past, caller, point, start, end))
    return Coverage(**found.totals(), **asdict(found))


@router.get("/labels", response_model=Page[Label])
def list_labels(caller: Customer, past: Present, limit: Limit = 100, after: After = None) -> object:
    def cursor(label: Label) -> str:
        return f"{FOREVER - label.time:012} {label.subject}"

    mine = (one for one in labels.standing(past, 0, FOREVER) if scope(caller) in (None, one.owner))
    return page(
        [one for one in sorted(mine, key=cursor) if cursor(one) > (after or "")], limit, cursor
    )


@router.post("/labels", dependencies=COSTLY)
def add_label(caller: Customer, ledger: OpenLedger, new: NewLabel) -> Label:
    """Label whole hours or a session, and cancel the owner's certificates against them.

    `shows` may hold `plants`, `amounts`, `period` and `grid_mix`. The label's id is its `subject`.
    """
    period = (new.start, new.end)
    with ledger.filing() as writer:
        if require_period(writer.past(), caller, new.point, *period) != period:
            raise HTTPException(404, "The point was not yours for all of that period.")
        return labels.create(writer, new.point, period, new.title, new.shows)


def _label(past: Present, id: str) -> Label:
    if (found := labels.find(past, id)) is None:
        raise HTTPException(404, "There is no such label, or its owner has withdrawn it.")
    return found


Published = Annotated[Label, Depends(_label)]


@router.get("/labels/{id}", dependencies=COSTLY)
def get_label(label: Published, past: Present) -> dict[str, Any]:
    """Public. What the owner did not choose to show is null."""
    return labels.public_view(past, label)


@router.get("/labels/{id}/qr.svg")
def get_label_code(label: Published, request: Request) -> Response:
    return Response(labels.qr_svg(str(request.base_url), label), media_type="image/svg+xml")


@router.delete("/labels/{id}", status_code=204, dependencies=COSTLY)
def withdraw_label(caller: Customer, label: Published, ledger: OpenLedger) -> None:
    if scope(caller) not in (None, label.owner):
        raise HTTPException(404, "You have no such label.")
    with ledger.filing() as writer:
        labels.withdraw(writer, label)


@router.get("/agreements", response_model=Page[agreements.Standing])
def list_agreements(
    caller: Customer, past: Present, ledger: OpenLedger, limit: Limit = 10, after: After = None
) -> object:
    """Each agreement to which the caller is a party: terms, compliance so far, and statements."""
    theirs = [
        one
        for one in sorted(past.current(Agreement), key=lambda one: one.subject)
        if scope(caller) in (None, one.seller, one.buyer) and one.subject > (after or "")
    ]
    found = page(theirs, limit, lambda one: one.subject)
    now_s = int(ledger.now())
    return found | {"items": [agreements.standing(past, one, now_s) for one in found["items"]]}
