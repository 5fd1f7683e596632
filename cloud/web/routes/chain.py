"""What is public: block headers, checkpoints, the ledger's key, and the checking of files."""

from typing import Annotated, Any

from fastapi import APIRouter, Path
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel

from ...records import keys
from ...trust import operations
from ...trust.blocks import Block
from ...verify.operations import VerifyFile
from ..context import Anybody, Caller, guard
from ..shapes import FILE_BODY, LAST_POSITION, Limit, Page, Position, Upload

router = APIRouter(tags=["ledger"])
MAX_PROOF_BYTES = 4 * 2**20


class Verdict(BaseModel):
    ok: bool
    problems: list[str]
    result: dict[str, Any]
    """As from `gtime verify --json`."""
    lines: dict[str, str]
    """The same for people."""


@router.get("/blocks", response_model=Page[Block])
def list_blocks(client: Anybody, limit: Limit = 20, after: Position = LAST_POSITION) -> object:
    """Newest first."""
    return client.do(operations.ListBlocks(limit=limit, after=after))


@router.get("/blocks/{index}")
def get_block(client: Anybody, index: Annotated[int, Path(ge=0, lt=LAST_POSITION)]) -> Block:
    return client.do(operations.GetBlock(index=index))


@router.get(
    "/checkpoint",
    response_class=PlainTextResponse,
    dependencies=guard(operations.GetCheckpoint, costly=True),
)
def get_checkpoint(client: Caller) -> str:
    """A signed note over all blocks, as from `gtime checkpoint`."""
    return client.do(operations.GetCheckpoint()).note


@router.get("/key", response_class=PlainTextResponse)
def get_key(client: Anybody) -> str:
    """The ledger's public key, as PEM."""
    return keys.to_pem(client.do(operations.GetKey()))


@router.post("/verify", openapi_extra=FILE_BODY, dependencies=guard(VerifyFile, costly=True))
def verify_file(client: Caller, data: Upload) -> Verdict:
    """Check a file against this ledger's key. Nothing is stored."""
    verdict = client.do(VerifyFile(data=data))
    return Verdict(
        ok=not verdict.problems,
        problems=verdict.problems,
        result=verdict.result,
        lines={name: str(value) for name, value in verdict.lines.items()},
    )
