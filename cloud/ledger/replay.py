"""Checks a history from its first entry on, wherever it is read from."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ..records import keys, statement
from ..records.encoding import MalformedError
from ..records.record import Record
from ..records.statement import Entry
from . import plausibility, rows
from .block import Block, Tip
from .state import RuleError, State

MAX_PROBLEMS = 100


@dataclass
class Report:
    records: int = 0
    blocks: int = 0
    entries: int = 0
    problems: list[str] = field(default_factory=list)
    """The first MAX_PROBLEMS of them, each starting with its place."""
    more_problems: int = 0

    def add(self, problem: str) -> None:
        if len(self.problems) < MAX_PROBLEMS:
            self.problems.append(problem)
        else:
            self.more_problems += 1


class Replay:
    """Memory grows with the number of devices, not with the number of records."""

    def __init__(self) -> None:
        self.state = State()
        self.tip = Tip()
        self.report = Report()
        self._holders: dict[str, bytes] = {}

    def check_block(self, block: Block) -> None:
        """Check the next block's header. Its entries must go through `take` afterwards."""
        try:
            key = self.state.key or self.state.signer_of(statement.parse_entry(block.entries[0]))
            faults = block.faults(self.tip, key)
        except (MalformedError, RuleError, IndexError):
            faults = ["it does not begin with the ledger's genesis"]
        for fault in faults:
            self.report.add(f"block {self.tip.index}: {fault}")
        self.tip = block.tip
        self.report.blocks += 1

    def take(self, bodies: list[bytes], by_s: int) -> Iterator[tuple[Entry | None, list[rows.Row]]]:
        """Check entries that had arrived by a time; yield each, or None if bad, and its rows."""
        for body in bodies:
            position = self.state.position
            self.report.entries += 1
            try:
                entry = statement.parse_entry(body)
                if not entry.envelope.is_signed_by(self.state.signer_of(entry)):
                    self.report.add(f"entry {position}: its signature is not valid")
                derived = self.state.apply(entry)
            except (MalformedError, RuleError) as error:
                self.report.add(f"entry {position}: {error}")
                self.state.position += 1
                yield None, []
            else:
                self._check_claims(position, entry, derived, by_s)
                yield entry, derived

    def _check_claims(
        self, position: int, entry: Entry, derived: list[rows.Row], by_s: int
    ) -> None:
        """Check the rules that the operator's own signature must not be able to waive."""
        if isinstance(entry, Record):
            self.report.records += 1
            if plausibility.is_ahead(entry, by_s) and not any(
                isinstance(row, rows.Flagged) for row in derived
            ):
                self.report.add(
                    f"entry {position}: it is dated ahead of its block, and not flagged"
                )
        elif isinstance(entry, statement.Signed) and isinstance(
            entry.statement, statement.Enrolment
        ):
            for point in entry.statement.points:
                holder = self._holders.get(point)
                if holder is not None and not self.state.chains[holder].revoked:
                    self.report.add(f"entry {position}: it gives {point!r} a second device")
                self._holders[point] = keys.key_id(entry.statement.key)
