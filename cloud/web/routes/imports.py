"""Uploads of meter files."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query

from ...meterfiles.options import Options
from ..context import COSTLY, OpenLedger, Operator
from ..shapes import FILE_BODY, Upload

router = APIRouter(tags=["points"])


@router.post("/imports", dependencies=COSTLY, openapi_extra=FILE_BODY)
def import_file(
    caller: Operator,
    ledger: OpenLedger,
    point: str,
    file_name: Annotated[str, Query(min_length=1, max_length=200)],
    options: Annotated[Options, Depends()],
    data: Upload,
) -> dict[str, Any]:
    """As `gtime import`, whose flags are the parameters. The body is the file."""
    from ...meterfiles.entering import enter

    return enter(ledger, point, file_name, data, options)
