"""What is public: block headers, checkpoints, the ledger's key, and the checking of files."""

from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path
from fastapi.responses import PlainTextResponse
from psycopg.rows import dict_row
from pydantic import BaseModel

from ...ledger import tables
from ...ledger.schema import Connection
from ...records import envelope, keys, statement
from ...records.seal import Pins
from ...trust.checkpoints import BlockTree
from ...verdicts import files
from ..context import COSTLY, Installation, Present
from ..shapes import FILE_BODY, LAST_POSITION, Limit, Page, Position, Upload, page

router = APIRouter(tags=["ledger"])
MAX_PROOF_BYTES = 4 * 2**20


class Block(BaseModel):
    index: int
    time: int
    entries: int
    hash: str
    previous: str
    root: str
    header: str
    """The signed header, in hexadecimal."""
    sealed_by: list[str]
    quorum: int
    final: bool


class Verdict(BaseModel):
    ok: bool
    problems: list[str]
    result: dict[str, Any]
    """As from `gtime verify --json`."""
    lines: dict[str, str]
    """The same for people."""


@router.get("/blocks", response_model=Page[Block])
def list_blocks(past: Present, limit: Limit = 20, after: Position = LAST_POSITION) -> object:
    """Newest first."""
    return page(_blocks(past.connection, after, limit + 1), limit, lambda block: block.index)


@router.get("/blocks/{index}")
def get_block(past: Present, index: Annotated[int, Path(ge=0, lt=LAST_POSITION)]) -> Block:
    found = _blocks(past.connection, index + 1, 1)
    if not found or found[0].index != index:
        raise HTTPException(404, f"There is no block {index} yet.")
    return found[0]


@router.get("/checkpoint", response_class=PlainTextResponse, dependencies=COSTLY)
def get_checkpoint(past: Present, context: Installation) -> str:
    """A signed note over all blocks, as from `gtime checkpoint`."""
    return BlockTree(past.connection).checkpoint.sign(context.checkpoint_key())


@router.get("/key", response_class=PlainTextResponse)
def get_key(past: Present) -> str:
    """The ledger's public key, as PEM."""
    return keys.to_pem(tables.load_key(past.connection, past.before) or b"")


@router.post("/verify", dependencies=COSTLY, openapi_extra=FILE_BODY)
def verify_file(past: Present, data: Upload) -> Verdict:
    """Check a file against this ledger's key. Nothing is stored."""
    verdict = files.check("The file", data, tables.load_key(past.connection, 0), Pins())
    return Verdict(
        ok=not verdict.problems,
        problems=verdict.problems,
        result=verdict.result,
        lines={name: str(value) for name, value in verdict.lines.items()},
    )


def _blocks(connection: Connection, below: int, limit: int) -> list[Block]:
    found = connection.cursor(row_factory=dict_row).execute(
        "SELECT header, quorum, final, ARRAY(SELECT d.name FROM seals s JOIN devices d"
        " ON d.id = s.miner WHERE s.block = index ORDER BY 1) AS sealed_by"
        " FROM blocks JOIN block_finality USING (index) WHERE index < %s"
        " ORDER BY index DESC LIMIT %s",
        [below, limit],
    )
    return [_block(**row) for row in found]


def _block(header: bytes, **seals: Any) -> Block:
    signed = envelope.parse(header)
    said = statement.parse(signed, statement.Header)
    return Block(
        index=said.index,
        time=said.time,
        entries=said.count,
        hash=signed.payload_hash.hex(),
        previous=said.previous.hex(),
        root=said.root.hex(),
        header=header.hex(),
        **seals,
    )
