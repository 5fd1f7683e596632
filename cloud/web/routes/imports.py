"""Uploads of meter files."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query

from ...meterfiles.options import Options
from ...metering.operations.importing import ImportFile
from ..context import Caller, guard
from ..shapes import FILE_BODY, Upload

router = APIRouter(tags=["points"])


@router.post("/imports", openapi_extra=FILE_BODY, dependencies=guard(ImportFile, costly=True))
def import_file(
    client: Caller,
    point: str,
    file_name: Annotated[str, Query(min_length=1, max_length=200)],
    options: Annotated[Options, Depends()],
    data: Upload,
) -> dict[str, Any]:
    """As `gtime import`, whose flags are the parameters. The body is the file."""
    return client.do(ImportFile(point=point, file_name=file_name, data=data, options=options))
