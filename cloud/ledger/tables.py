"""Moves the ledger's state and rows between Python and the database."""

from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Any

from psycopg import sql

from ..records.record import Record
from ..records.statement import Entry
from . import rows
from .block import Block, Tip
from .schema import Connection, identifiers, scalar
from .state import Chain, State

ENTRY_COLUMNS = ("position", "device", "sequence", "body")
BLOCK_COLUMNS = ("index", "first", "count", "time", "hash", "header")
CHAIN_COLUMNS = ("device", "next_sequence", "head", "memory")

_PAGE_ROWS = {"filings": 200}  # A filing may be thousands of times the size of a record.
_column_types: dict[str, list[int]] = {}


def entry_row(state: State, entry: Entry) -> tuple[int, int | None, int | None, bytes]:
    """Return the row of the entry that `state` has just taken."""
    if isinstance(entry, Record):
        device = state.chains[entry.envelope.signer].device.position
        return state.position - 1, device, entry.sequence, entry.envelope.raw
    return state.position - 1, None, None, entry.envelope.raw


def block_row(block: Block) -> tuple[Any, ...]:
    header = block.header
    time = rows.moment(header.time)
    return header.index, header.first, header.count, time, block.hash, block.signed.raw


def chain_row(chain: Chain) -> tuple[int, int, bytes, bytes]:
    return chain.device.position, chain.next_sequence, chain.head, chain.memory()


def load_tip(connection: Connection) -> Tip:
    row = connection.execute(
        "SELECT index + 1, first + count, hash, extract(epoch FROM time)::bigint"
        " FROM blocks ORDER BY index DESC LIMIT 1"
    ).fetchone()
    return Tip(*row or ())


def count_entries(connection: Connection) -> int:
    return int(scalar(connection, "SELECT coalesce(max(position) + 1, 0) FROM entries"))


def load_key(connection: Connection, position: int) -> bytes | None:
    """Return the ledger's key in force for the entry at `position`."""
    key: bytes | None = scalar(
        connection,
        "SELECT public_key FROM ledger_keys WHERE position < %s ORDER BY position DESC LIMIT 1",
        max(position, 1),
    )
    return key


def load_bodies(connection: Connection, first: int, count: int) -> list[bytes]:
    query = "SELECT body FROM entries WHERE position >= %s AND position < %s ORDER BY position"
    selected = connection.execute(query, [first, first + count], binary=True).fetchall()
    return [body for (body,) in selected]


def load_chains(connection: Connection, device_ids: Iterable[bytes]) -> dict[bytes, Chain]:
    selected = connection.execute(
        "SELECT r.position IS NOT NULL, c.next_sequence, c.head, c.memory, d.*"
        " FROM devices d JOIN chains c ON c.device = d.position"
        " LEFT JOIN revocations r ON r.device = d.position WHERE d.id = ANY(%b)",
        [list(device_ids)],
        binary=True,
    )
    chains = {}
    for revoked, next_sequence, head, memory, *device in selected:
        chain = Chain(rows.Device(*device), revoked, next_sequence, head)
        chain.recall(memory)
        chains[chain.device.id] = chain
    return chains


def store_chains(connection: Connection, chains: Iterable[Chain]) -> None:
    columns = [list(column) for column in zip(*map(chain_row, chains), strict=True)]
    if columns:
        connection.execute(
            "INSERT INTO chains SELECT * FROM unnest(%b::bigint[], %b::bigint[], %b, %b)"
            " ON CONFLICT (device) DO UPDATE SET next_sequence = excluded.next_sequence,"
            " head = excluded.head, memory = excluded.memory",
            columns,
        )


def store_derived(connection: Connection, derived: Iterable[rows.Row]) -> None:
    by_type: dict[type[rows.Row], list[rows.Row]] = defaultdict(list)
    for row in derived:
        by_type[type(row)].append(row)
    for row_type, group in by_type.items():
        copy(connection, rows.TABLES[row_type], row_type._fields, group)


def copy(
    connection: Connection, table: str, columns: tuple[str, ...], values: Sequence[Sequence[Any]]
) -> None:
    if not values:
        return
    names = (sql.Identifier(table), identifiers(columns))
    if table not in _column_types:
        empty = connection.execute(sql.SQL("SELECT {1} FROM {0} LIMIT 0").format(*names))
        _column_types[table] = [column.type_code for column in empty.description or ()]
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(*names)
    with connection.cursor() as cursor, cursor.copy(statement) as target:
        target.set_types(_column_types[table])
        for row in values:
            target.write_row(row)


def scan(connection: Connection, table: str, columns: tuple[str, ...]) -> Iterator[tuple[Any, ...]]:
    for page in scan_pages(connection, table, columns):
        yield from page


def scan_pages(
    connection: Connection, table: str, columns: tuple[str, ...]
) -> Generator[list[tuple[Any, ...]]]:
    """Yield a whole table in the order of its first column. Needs an open transaction."""
    query = sql.SQL("SELECT {} FROM {} ORDER BY 1")
    with connection.cursor(f"scan_{table}", binary=True) as cursor:
        cursor.execute(query.format(identifiers(columns), sql.Identifier(table)))
        while page := cursor.fetchmany(_PAGE_ROWS.get(table, 5_000)):
            yield page


def final_blocks(connection: Connection) -> int:
    """Return how many blocks are final. One that is vouches for all before it."""
    query = "SELECT index + 1 FROM block_finality WHERE final ORDER BY index DESC LIMIT 1"
    return int(scalar(connection, query) or 0)


def final_entries(connection: Connection) -> int:
    """Return the position below which every entry is final."""
    query = "SELECT first + count FROM blocks WHERE index = %s"
    return int(scalar(connection, query, final_blocks(connection) - 1) or 0)
