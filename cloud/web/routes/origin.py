"""Coverage, labels and purchase agreements."""

from dataclasses import asdict
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel

from ...agreements.operations.agreements import ListAgreements, ShowAgreement
from ...agreements.standing import Standing
from ...common import paging
from ...origin.operations import labels
from ...origin.rules import coverage
from ...records.filings.origin import Label
from ..context import Anybody, Caller, guard
from ..shapes import After, All, Input, Instant, Limit, Page, Seconds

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


@router.get("/coverage", dependencies=guard(labels.GetCoverage))
def get_coverage(client: Caller, point: str, start: Seconds, end: Seconds) -> Coverage:
    """Final claims on a point, by hour. The grid's mix stands apart, and is not to be added."""
    covered = client.do(labels.GetCoverage(point=point, start=start, end=end))
    return Coverage(**covered.totals(), **asdict(covered))


@router.get("/labels", response_model=Page[Label], dependencies=guard(labels.ListLabels))
def list_labels(client: Caller, limit: Limit = 100, after: After = None) -> object:
    return client.do(labels.ListLabels(limit=limit, after=after))


@router.post("/labels", dependencies=guard(labels.AddLabel, costly=True))
def add_label(client: Caller, new: NewLabel) -> Label:
    """Label whole hours or a session, and cancel the owner's certificates against them.

    `shows` may hold `plants`, `amounts`, `period` and `grid_mix`. The label's id is its `subject`.
    """
    return client.do(labels.AddLabel(**dict(new)))


@router.get("/labels/{id}", dependencies=guard(labels.ViewLabel, costly=True))
def get_label(client: Caller, id: str) -> dict[str, Any]:
    """Public. What the owner did not choose to show is null."""
    return client.do(labels.ViewLabel(id=id))


@router.get("/labels/{id}/qr.svg")
def get_label_code(client: Anybody, id: str, request: Request) -> Response:
    image = client.do(labels.DrawLabel(id=id, url=str(request.base_url)))
    return Response(image, media_type="image/svg+xml")


@router.delete(
    "/labels/{id}", status_code=204, dependencies=guard(labels.WithdrawLabel, costly=True)
)
def withdraw_label(client: Caller, id: str) -> None:
    client.do(labels.WithdrawLabel(id=id))


@router.get("/agreements", response_model=Page[Standing], dependencies=guard(ListAgreements))
def list_agreements(
    client: Caller, all: All = False, limit: Limit = 10, after: After = None
) -> object:
    """Each agreement to which the caller is a party: terms, compliance so far, and statements."""
    names = [terms.subject for terms in client.do(ListAgreements())]
    chosen = paging.page_after(names, after, limit, str)
    return chosen.map(lambda name: client.do(ShowAgreement(name=name, all=all)))
