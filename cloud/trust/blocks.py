"""Blocks as the public sees them."""

from dataclasses import dataclass
from typing import Any

from psycopg.rows import dict_row

from ..ledger.schema import Connection
from ..records import envelope, statement


@dataclass(frozen=True)
class Block:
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


def newest(connection: Connection, below: int, limit: int) -> list[Block]:
    headers = connection.cursor(row_factory=dict_row).execute(
        "SELECT header, quorum, final, ARRAY(SELECT d.name FROM seals s JOIN devices d"
        " ON d.id = s.miner WHERE s.block = index ORDER BY 1) AS sealed_by"
        " FROM blocks JOIN block_finality USING (index) WHERE index < %s"
        " ORDER BY index DESC LIMIT %s",
        [below, limit],
    )
    return [_block(**row) for row in headers]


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
