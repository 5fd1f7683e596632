"""Makes the derived tables again from the entries, and any missing file of the archive."""

from psycopg import sql

from ..common.progress import Progress, unreported
from ..errors import GtimeError
from ..records import envelope
from . import rows, tables
from .block import MAX_ENTRIES, Block
from .replay import Replay
from .schema import identifiers
from .store import WRITER_LOCK, Ledger


def rebuild(ledger: Ledger, progress: Progress = unreported) -> int:
    """Needs the schema's owner. Changes nothing unless every block and entry is sound."""
    connection, replay = ledger.connection, Replay()
    missing = []

    def take(bodies: list[bytes], by_s: int) -> None:
        made = [row for _, derived in replay.take(bodies, by_s) for row in derived]
        if replay.report.problems:
            raise GtimeError(f"Nothing was rebuilt, because of {replay.report.problems[0]}.")
        tables.store_derived(connection, made)
        progress(replay.state.position, total)

    def load(header: bytes) -> Block:
        signed = envelope.parse(header)
        declared = Block(signed, []).header
        return Block(signed, tables.load_bodies(connection, declared.first, declared.count))

    with connection.transaction():
        connection.execute("SELECT pg_advisory_xact_lock(%s)", [WRITER_LOCK])
        total = tables.count_entries(connection)
        derived_tables = identifiers(("chains", *rows.TABLES.values()))
        connection.execute(sql.SQL("TRUNCATE {}").format(derived_tables))
        for index, header in tables.scan(connection, "blocks", ("index", "header")):
            block = load(header)
            replay.check_block(block)
            take(block.entries, block.header.time)
            if not ledger.archive.has(index):
                missing.append(header)
        while bodies := tables.load_bodies(connection, replay.state.position, MAX_ENTRIES):
            take(bodies, int(ledger.now()))
        tables.store_chains(connection, replay.state.chains.values())
        for header in missing:
            ledger.archive.add(load(header))
    return replay.state.position
