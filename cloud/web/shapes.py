"""Shapes that many routes share: pages, times, uploads and downloads."""

from collections.abc import Iterable
from typing import Annotated, Generic, TypeVar
from urllib.parse import quote

from fastapi import Depends, Path, Query, Request
from fastapi.responses import Response, StreamingResponse
from pydantic import BaseModel, ConfigDict, Field

from ..records.encoding import INTEGER_LIMIT
from ..records.filings import FOREVER

Item = TypeVar("Item")
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items in a page")]
After = Annotated[str | None, Query(max_length=200, description="`next` of the page before")]
All = Annotated[bool, Query(description="Also the revisions that have been replaced")]
Seconds = Annotated[int, Query(ge=0, le=FOREVER, description="Unix seconds")]
MaybeSeconds = Annotated[int | None, Query(ge=0, le=FOREVER, description="Unix seconds")]
Instant = Annotated[int, Field(ge=0, le=FOREVER, strict=True, description="Unix seconds")]
LAST_POSITION = INTEGER_LIMIT - 1
Position = Annotated[int, Query(ge=0, le=LAST_POSITION, description="`next` of the page before")]
Id = Annotated[int, Path(ge=0, le=LAST_POSITION)]
BINARY = "application/octet-stream"
FILE_BODY = {"requestBody": {"required": True, "content": {BINARY: {}}}}


class Input(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None
    """Pass it as `after` for the following page; null on the last."""


async def _body(request: Request) -> bytes:
    return await request.body()


Upload = Annotated[bytes, Depends(_body)]


def download(name: str, content: bytes, media_type: str = BINARY) -> Response:
    return Response(content, media_type=media_type, headers=_saved_as(name))


def csv_download(name: str, lines: Iterable[str]) -> Response:
    def chunks() -> Iterable[str]:
        chunk = ["\ufeff"]  # Without the mark, Excel takes UTF-8 for its local code page.
        for line in lines:
            chunk.append(line)
            if len(chunk) == 1000:
                yield "".join(chunk)
                chunk = []
        yield "".join(chunk)

    return StreamingResponse(chunks(), media_type="text/csv", headers=_saved_as(f"{name}.csv"))


def _saved_as(name: str) -> dict[str, str]:
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
