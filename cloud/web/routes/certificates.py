"""Certificates: holding, moving, cancelling and downloading them."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from ...errors import InputError
from ...origin.operations import certificates
from ..context import Caller, guard
from ..shapes import LAST_POSITION, Id, Input, Limit, Page, Position, download

router = APIRouter(tags=["origin"])


class Certificate(BaseModel):
    id: int
    plant: str
    technology: str
    start: int
    wh: int
    avoided_g: int
    held_wh: dict[str, int]
    cancelled_wh: int


class Move(Input):
    wh: Annotated[int | None, Field(gt=0, strict=True, description="Default: all that can be")] = (
        None
    )
    request: Annotated[str, Field(description="Any text. Repeating it repeats nothing.")]


class TransferOrder(Move):
    to: str


class CancellationOrder(Move):
    point: str


class Moved(BaseModel):
    wh: int


@router.get(
    "/certificates",
    response_model=Page[Certificate],
    dependencies=guard(certificates.ListCertificates),
)
def list_certificates(
    client: Caller, limit: Limit = 100, after: Position = LAST_POSITION
) -> object:
    """Newest first. A member sees its own part of those that it has held or claimed."""
    return client.do(certificates.ListCertificates(limit=limit, after=after))


@router.post(
    "/certificates/{id}/transfers",
    dependencies=guard(certificates.TransferCertificate, costly=True),
)
def transfer_certificate(client: Caller, id: Id, order: TransferOrder) -> Moved:
    """Moving less than one holds splits it. The taker can download it, with what that discloses."""
    wanted = certificates.TransferCertificate(id=id, holder=client.name, **dict(order))
    return Moved(wh=client.do(wanted))


@router.post(
    "/certificates/{id}/cancellations",
    dependencies=guard(certificates.CancelCertificate, costly=True),
)
def cancel_certificate(client: Caller, id: Id, order: CancellationOrder) -> Moved:
    """Claim it for what one's point consumed in the same hour. This cannot be undone."""
    wanted = certificates.CancelCertificate(id=id, holder=client.name, **dict(order))
    return Moved(wh=client.do(wanted))


@router.get("/certificates/{id}/disclosure", dependencies=guard(certificates.GetDisclosure))
def get_disclosure(client: Caller, id: Id) -> list[str]:
    """What anybody who gets the certificate's file will learn."""
    return client.do(certificates.GetDisclosure(id=id))


@router.get(
    "/certificates/{id}/file", dependencies=guard(certificates.ExportCertificate, costly=True)
)
def get_certificate_file(
    client: Caller,
    id: Id,
    accept: Annotated[bool, Query(description="The disclosure has been read")] = False,
) -> Response:
    if not accept:
        told = "; ".join(client.do(certificates.GetDisclosure(id=id)))
        raise InputError(f"The file discloses: {told}. Accept that with accept=true.")
    return download(f"{id}.certificate", client.do(certificates.ExportCertificate(id=id)))
