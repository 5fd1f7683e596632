"""Audits a database: replays the signed bytes and compares everything else with them."""

import time
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from operator import itemgetter
from typing import Any

from ..common.progress import Progress, unreported
from ..records import envelope
from ..records.encoding import MalformedError
from . import rows, seals, tables
from .block import MAX_ENTRIES, Block
from .replay import Expectations, Replay, Report
from .store import WRITER_LOCK, Ledger

Row = tuple[Any, ...]


def audit(
    ledger: Ledger,
    progress: Progress = unreported,
    expected: Expectations | None = None,
    patience_s: float = 0,
) -> Report:
    """Read only, from one snapshot, while ingest goes on.

    Pinned miners get `patience_s` to seal the newest block.
    """
    connection, replay = ledger.connection, Replay(expected, in_parallel=True)
    with connection.transaction():
        # With the lock held no block is half-way from the archive to the database.
        connection.execute("SELECT pg_advisory_xact_lock(%s)", [WRITER_LOCK])
        next_block = tables.load_tip(connection).index
        if ledger.archive.has(next_block):
            replay.report.add(f"block {next_block}: it is in the archive but not in the database")
    with connection.transaction(), ExitStack() as scans:
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        total = tables.count_entries(connection)
        for _ in _Audit(ledger, replay, scans).steps():
            progress(replay.report.entries, total)
        for problem in seals.proven_forks(connection, replay.report.keys):
            replay.report.add(problem)
    deadline = time.monotonic() + patience_s
    while replay.blocks_with_pinned_quorum() < replay.tip.index and time.monotonic() < deadline:
        time.sleep(0.5)
        if not all(map(replay.check_seal, seals.of_block(connection, replay.tip.index - 1))):
            break
    return replay.finish()


class _Table:
    """A table in the order of its first column, read in step with the replay."""

    def __init__(self, name: str, columns: tuple[str, ...], pages: Iterator[list[Row]]) -> None:
        self.name = name
        self.columns = columns
        self._found = pages
        self._waiting: list[Row] = []

    def take_below(self, limit: int | None, most: int | None = None) -> list[Row]:
        waiting = self._waiting
        while (most is None or len(waiting) < most) and (
            limit is None or not waiting or waiting[-1][0] < limit
        ):
            if not (more := next(self._found, None)):
                break
            waiting += more
        below = len(waiting) if limit is None else bisect_left(waiting, limit, key=itemgetter(0))
        taken = waiting[: below if most is None else min(below, most)]
        del waiting[: len(taken)]
        return taken

    def differences(self, stored: list[Row], expected: Iterable[Row]) -> Iterator[tuple[int, str]]:
        if stored == expected:
            return
        wanted = {row[0]: row for row in expected}
        for row in stored:
            right = wanted.pop(row[0], None)
            if right is None:
                yield row[0], f"the table {self.name} has a row that nothing signed accounts for"
            elif row != right:
                wrong = [c for c, a, b in zip(self.columns, row, right, strict=True) if a != b]
                yield row[0], f"{', '.join(wrong)} in the table {self.name} is not what was signed"
        for key in wanted:
            yield key, f"its row is missing from the table {self.name}"


class _Audit:
    def __init__(self, ledger: Ledger, replay: Replay, scans: ExitStack) -> None:
        connection = ledger.connection

        def table(name: str, columns: tuple[str, ...]) -> _Table:
            pages = scans.enter_context(closing(tables.scan_pages(connection, name, columns)))
            return _Table(name, columns, pages)

        for (key,) in connection.execute("SELECT public_key FROM devices WHERE kind = 'miner'"):
            replay.know_miner(key)
        self._now = ledger.now
        self._archive = ledger.archive
        self._replay = replay
        self.report = replay.report
        self._seals = table("seals", ("block", "miner", "seal"))
        self._blocks = table("blocks", tables.BLOCK_COLUMNS)
        self._entries = table("entries", tables.ENTRY_COLUMNS)
        self._chains = table("chains", tables.CHAIN_COLUMNS)
        self._derived = {kind: table(name, kind._fields) for kind, name in rows.TABLES.items()}

    def steps(self) -> Iterator[None]:
        while stored := self._blocks.take_below(None, 1):
            self._check_block(stored[0])
            yield
        while stored := self._entries.take_below(None, MAX_ENTRIES):
            self._check_entries(stored, [row[-1] for row in stored], int(self._now()))
            yield
        for table in self._derived.values():
            while stored := table.take_below(None, MAX_ENTRIES):
                self._compare("entry", table, stored, [])
        expected = map(tables.chain_row, self._replay.state.chains.values())
        self._compare(
            "device enrolled by entry", self._chains, self._chains.take_below(None), expected
        )
        self._compare("block", self._seals, self._seals.take_below(None, MAX_ENTRIES), [])

    def _check_block(self, row: Row) -> None:
        index, first, count, *_, header = row
        data = self._file(index)
        if data is not None and not data.startswith(header) and self._archived(index, data):
            self.report.add(f"block {index}: its header differs from the one in the archive")
        try:
            block = Block(envelope.parse(header), [])
            first, count = block.header.first, block.header.count
            self._compare("block", self._blocks, [row], [tables.block_row(block)])
        except (MalformedError, ValueError, OverflowError) as error:
            self.report.add(f"block {index}: its header is unreadable: {error}")
            if (archived := self._archived(index, data)) is None:
                return
            block = archived
        stored = self._entries.take_below(first + count, 2 * MAX_ENTRIES)
        block = Block(block.signed, [entry[-1] for entry in stored])
        self._replay.check_block(block)
        bodies = block.entries
        archived = None if data == block.to_bytes() else self._archived(index, data)
        if archived is not None and archived.entries != bodies:
            if archived.holds_its_entries:
                # Going on from the sound copy names the very rows that differ, and only those.
                bodies = archived.entries
            else:
                self.report.add(f"block {index}: its file in the archive is damaged")
        self._check_entries(stored, bodies, block.header.time)
        for sealed, miner, seal in self._seals.take_below(index + 1):
            if self._replay.check_seal(seal) not in (None, miner) or sealed != index:
                self.report.add(f"block {index}: a seal is filed under another miner or block")

    def _file(self, index: int) -> bytes | None:
        try:
            return self._archive.path(index).read_bytes()
        except OSError as error:
            self.report.add(f"block {index}: its file in the archive cannot be read: {error}")
            return None

    def _archived(self, index: int, data: bytes | None) -> Block | None:
        """Only a file that differs from the database need be taken apart."""
        try:
            block = None if data is None else Block.parse(data)
            if block is None or block.header.index == index:
                return block
            problem = "holds another block"
        except MalformedError as error:
            problem = f"cannot be read: {error}"
        if (
            told := f"block {index}: its file in the archive {problem}"
        ) not in self.report.problems:
            self.report.add(told)
        return None

    def _check_entries(self, stored: list[Row], bodies: list[bytes], by_s: int) -> None:
        state = self._replay.state
        expected: list[Row] = []
        derived: dict[type, list[Row]] = {kind: [] for kind in self._derived}
        for (entry, made), body in zip(self._replay.take(bodies, by_s), bodies, strict=True):
            if entry is None:
                expected.append((state.position - 1, None, None, body))
            else:
                expected.append(tables.entry_row(state, entry))
            for row in made:
                derived[type(row)].append(row)
        self._compare("entry", self._entries, stored, expected)
        for kind, table in self._derived.items():
            self._compare("entry", table, table.take_below(state.position), derived[kind])

    def _compare(
        self, place: str, table: _Table, stored: list[Row], expected: Iterable[Row]
    ) -> None:
        for key, difference in table.differences(stored, expected):
            self.report.add(f"{place} {key}: {difference}")
