"""Corrections, and the data quality that calls for them."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from ...backoffice.operations import corrections, quality
from ...backoffice.recounting import Outcome
from ...backoffice.rules.quality import Quality
from ..context import Caller, guard
from ..shapes import After, Id, Input, Instant, Limit, MaybeSeconds, Page

router = APIRouter(tags=["points"])


class Reasoned(Input):
    reason: str
    dry_run: bool = False


class NewCorrection(Reasoned):
    point: str
    start: Instant
    end: Instant | None = None
    scale: str | None = None
    swap: bool = False
    import_kwh: str | None = None
    export_kwh: str | None = None
    max_power_w: Annotated[int | None, Field(strict=True)] = None
    drop_imports: bool = False


@router.get("/quality", response_model=Page[Quality], dependencies=guard(quality.GetQuality))
def get_quality(
    client: Caller,
    start: MaybeSeconds = None,
    end: MaybeSeconds = None,
    limit: Limit = 100,
    after: After = None,
) -> object:
    """How each point's energy is known, and what is unbilled. By default, of last month."""
    return client.do(quality.GetQuality(start=start, end=end, limit=limit, after=after))


@router.get("/corrections", dependencies=guard(corrections.ListCorrections))
def list_corrections(
    client: Caller, point: str | None = None
) -> list[corrections.ListedCorrection]:
    """A member gets those that touch their own time."""
    return client.do(corrections.ListCorrections(point=point))


@router.post("/corrections", dependencies=guard(corrections.AddCorrection, costly=True))
def add_correction(client: Caller, new: NewCorrection) -> Outcome:
    """As `gtime correction add`."""
    return client.do(corrections.AddCorrection(**dict(new)))


@router.post(
    "/corrections/{id}/withdrawal", dependencies=guard(corrections.WithdrawCorrection, costly=True)
)
def withdraw_correction(client: Caller, id: Id, why: Reasoned) -> Outcome:
    return client.do(corrections.WithdrawCorrection(id=id, **dict(why)))
