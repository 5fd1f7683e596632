"""Writing to the ledger.

Every writer takes one lock for the length of its transaction, which keeps positions dense and
lets any number of ingestors and block cutters run. With the lock held it first replays whatever
the archive has and the database lacks, so a database restored from a backup cannot fork.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from ..errors import GtimeError, InputError
from ..records import envelope, keys, statement
from ..records.encoding import MalformedError
from ..records.filings import Filing
from ..records.record import Record
from ..records.statement import Entry, Signed, Statement
from . import rows, tables
from .archive import Archive
from .block import MAX_ENTRIES, Block
from .database_history import DatabaseHistory
from .schema import Connection, scalar
from .state import Chain, RuleError, State

WRITER_LOCK = 0x6774696D_00000002
MAX_STATEMENT_BYTES = 2**20  # Miners refuse an entry of twice this.


@dataclass(frozen=True)
class Ledger:
    connection: Connection
    archive: Archive
    private_key: Callable[[bytes], keys.PrivateKey]
    """Finds the private half of one of the ledger's keys."""
    now: Callable[[], float] = time.time

    @contextmanager
    def writing(self) -> Iterator["Writer"]:
        """Everything written inside is committed together on the way out, or not at all."""
        while True:
            with self.connection.transaction():
                self.connection.execute("SELECT pg_advisory_xact_lock(%s)", [WRITER_LOCK])
                writer = Writer(self)
                if not self.archive.has(writer.tip.index):
                    yield writer
                    writer.flush()
                    return
                writer.restore_block()

    @contextmanager
    def filing(self) -> Iterator["Writer"]:
        """Write what no device could send again, and so must be in the archive before it counts."""
        with self.writing() as writer:
            before = writer.state.position
            yield writer
        if writer.state.position > before:
            self.cut_blocks()

    def history(self) -> DatabaseHistory:
        """Return the ledger as it is at each moment of reading."""
        return DatabaseHistory(self.connection)

    def snapshot(self) -> DatabaseHistory:
        """Return the ledger as it is now, whatever is entered meanwhile."""
        self.catch_up()
        return DatabaseHistory(self.connection, before=tables.count_entries(self.connection))

    def founding_key(self) -> bytes | None:
        return tables.load_key(self.connection, 0)

    def current_key(self) -> keys.PrivateKey:
        key = tables.load_key(self.connection, tables.count_entries(self.connection))
        return self.private_key(key or b"")

    def catch_up(self) -> None:
        """Replay the archive now, for a writer that reads before it takes the lock."""
        if self.archive.has(tables.load_tip(self.connection).index):
            with self.writing():
                pass

    def cut_blocks(self) -> None:
        """Put every entry there is now into a block, which also puts it in the archive."""
        with self.writing() as writer:
            end = writer.state.position
        while True:
            with self.writing() as writer:
                if writer.tip.first >= end:
                    return
                writer.cut()


class Writer:
    def __init__(self, ledger: Ledger) -> None:
        self.connection = ledger.connection
        self.now_s = int(ledger.now())
        self.tip = tables.load_tip(self.connection)
        position = tables.count_entries(self.connection)
        self.state = State(position, tables.load_key(self.connection, position), self._load_chain)
        self._ledger = ledger
        self._absent: set[bytes] = set()
        self._entries: list[tuple[int, int | None, int | None, bytes]] = []
        self._derived: list[rows.Row] = []
        self._hashes: dict[tuple[bytes, int], bytes] = {}

    def preload(self, device_ids: Iterable[bytes]) -> None:
        """Fetch many chains in one query instead of one each."""
        wanted = set(device_ids) - self.state.chains.keys()
        self.state.chains.update(tables.load_chains(self.connection, wanted))
        self._absent |= wanted - self.state.chains.keys()

    def append(self, entry: Entry) -> None:
        """Add an entry whose signature the caller has checked."""
        self._derived += self.state.apply(entry)
        self._entries.append(tables.entry_row(self.state, entry))
        if isinstance(entry, Record):
            signer = entry.envelope.signer
            self._hashes[signer, entry.sequence] = self.state.chains[signer].head

    def declare(self, what: Statement) -> None:
        """Sign a statement with the ledger's key, and add it."""
        key = what.key if isinstance(what, statement.Genesis) else self.state.key
        signed = what.sign(self._private_key(key))
        if len(signed.raw) > MAX_STATEMENT_BYTES:
            raise InputError(
                f"This {what.TYPE} takes {len(signed.raw):,} bytes, and an entry of the ledger "
                f"holds {MAX_STATEMENT_BYTES:,}."
            )
        self.append(Signed(signed, statement.parse(signed, Statement)))

    def file(self, *filings: Filing) -> None:
        """Enter filings, dated now."""
        for filing in filings:
            self.declare(replace(filing, time=self.now_s))

    def history(self) -> DatabaseHistory:
        """Return the ledger as the next entry finds it."""
        self.flush()
        return DatabaseHistory(self.connection, before=self.state.position)

    def replace_key(self, new: keys.PrivateKey) -> None:
        """Hand the ledger over to a new key. The old one signs the block that says so."""
        consent = statement.Consent(self._private_key(self.state.key).public_key).sign(new)
        self.declare(statement.Succession(self.now_s, new.public_key, consent.raw))
        while self.tip.first < self.state.position:
            self.cut()

    def payload_hash(self, chain: Chain, sequence: int) -> bytes | None:
        """Return the hash of a record already taken, or None if it fell in a gap."""
        if pending := self._hashes.get((chain.device.id, sequence)):
            return pending
        query = "SELECT body FROM entries WHERE device = %s AND sequence = %s"
        body = scalar(self.connection, query, chain.device.position, sequence)
        return None if body is None else envelope.parse(body).payload_hash

    def flush(self) -> None:
        if self._entries:
            tables.copy(self.connection, "entries", tables.ENTRY_COLUMNS, self._entries)
            tables.store_derived(self.connection, self._derived)
            tables.store_chains(self.connection, self.state.chains.values())
            self._entries, self._derived = [], []

    def cut(self) -> None:
        """Make a block of the oldest entries that are in none. There must be some."""
        self.flush()
        bodies = tables.load_bodies(self.connection, self.tip.first, MAX_ENTRIES)
        key = self._private_key(tables.load_key(self.connection, self.tip.first))
        block = Block.cut(self.tip, bodies, self.now_s, key)
        self._ledger.archive.add(block)
        self._add_block(block)

    def restore_block(self) -> None:
        archive, index = self._ledger.archive, self.tip.index
        try:
            block = archive.read(index)
            held = tables.load_bodies(self.connection, self.tip.first, len(block.entries))
            if held != block.entries[: len(held)]:
                raise GtimeError(
                    f"The database has other entries than block {index} of the archive. "
                    "Start on an empty database: it is refilled from the archive and the devices."
                )
            entries = [statement.parse_entry(body) for body in block.entries[len(held) :]]
            key = tables.load_key(self.connection, self.tip.first) or self.state.signer_of(
                entries[0]
            )
            if faults := block.faults(self.tip, key):
                raise RuleError(faults[0])
            self.preload(entry.envelope.signer for entry in entries)
            for entry in entries:
                self.append(entry)
        except (MalformedError, RuleError) as error:
            raise GtimeError(f"{archive.path(index)} cannot be restored: {error}.") from None
        self.flush()
        self._add_block(block)

    def _add_block(self, block: Block) -> None:
        tables.copy(self.connection, "blocks", tables.BLOCK_COLUMNS, [tables.block_row(block)])
        self.tip = block.tip

    def _private_key(self, public_key: bytes | None) -> keys.PrivateKey:
        if public_key is None:
            raise GtimeError("The database holds no ledger. Start `gtime up` again to restore it.")
        return self._ledger.private_key(public_key)

    def _load_chain(self, device_id: bytes) -> Chain | None:
        if device_id in self._absent:
            return None
        return tables.load_chains(self.connection, [device_id]).get(device_id)
