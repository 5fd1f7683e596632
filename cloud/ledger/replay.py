"""Checks a history from its first entry on, wherever it is read from."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ..records import keys, merkle, seal, statement
from ..records.checkpoint import Anchor, Verifier
from ..records.encoding import MalformedError
from ..records.record import Record
from ..records.seal import DEFAULT_WORK_BITS, Pins
from ..records.statement import Entry
from . import plausibility, rows
from .block import Block, Tip
from .signatures import Signatures
from .state import RuleError, State

MAX_PROBLEMS = 100


@dataclass(frozen=True)
class Expectations:
    """What an auditor knows from elsewhere, and so need not take the operator's word for."""

    key: bytes | None = None
    miners: Pins = field(default_factory=Pins)
    anchors: tuple[Anchor, ...] = ()


@dataclass
class Report:
    records: int = 0
    blocks: int = 0
    entries: int = 0
    keys: list[bytes] = field(default_factory=list)
    """The ledger's keys, oldest first."""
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

    def __init__(self, expected: Expectations | None = None, *, in_parallel: bool = False) -> None:
        """With `in_parallel`, a bad signature may be reported as late as by `finish`."""
        self.state = State()
        self.tip = Tip()
        self.report = Report()
        self._signatures = Signatures(
            lambda position: self.report.add(f"entry {position}: its signature is not valid"),
            in_parallel=in_parallel,
        )
        self._expected = expected or Expectations()
        self._holders: dict[str, bytes] = {}
        self._tree = merkle.Frontier()
        self._work_bits = DEFAULT_WORK_BITS
        self._miners = {keys.key_id(key): key for key in self._expected.miners.keys}
        self._sealed_blocks = dict.fromkeys(self._miners, 0)

    def know_miner(self, public_key: bytes) -> None:
        """A miner also seals the blocks before its enrolment, so its key is needed beforehand."""
        self._miners.setdefault(keys.key_id(public_key), public_key)

    def check_block(self, block: Block) -> None:
        """Check the next block's header. Its entries go through `take`, then come its seals."""
        try:
            key = self.state.key or self.state.signer_of(statement.parse_entry(block.entries[0]))
            faults = block.faults(self.tip, key)
        except (MalformedError, RuleError, IndexError):
            faults = ["it does not begin with the ledger's genesis"]
        for fault in faults:
            self.report.add(f"block {self.tip.index}: {fault}")
        self.tip = block.tip
        self.report.blocks += 1
        self._tree.add(merkle.leaf_hash(block.hash))
        for anchor in self._expected.anchors:
            if anchor.size == self._tree.size and anchor.root != self._tree.root():
                self.report.add(
                    f"blocks 0 to {anchor.size - 1}: they were rewritten since {anchor.name}"
                )

    def check_seal(self, data: bytes) -> bytes | None:
        """Check a seal on the latest block, and return its miner's id if it is sound."""
        index = self.tip.index - 1
        try:
            miner = seal.check(data, index, self.tip.previous, self._work_bits, self._miners)
        except MalformedError as error:
            self.report.add(f"block {index}: {error}")
            return None
        if miner in self._sealed_blocks:
            self._sealed_blocks[miner] = self.tip.index
        return miner

    def blocks_with_pinned_quorum(self) -> int:
        """A seal vouches for all blocks before its own, through their hashes."""
        quorum = self._expected.miners.quorum
        return sorted(self._sealed_blocks.values())[-quorum] if quorum else self.tip.index

    def finish(self) -> Report:
        self._signatures.finish()
        report, expected = self.report, self._expected
        if not report.keys:
            report.add("entry 0: there is no ledger here")
        if expected.key is not None and expected.key not in report.keys:
            report.add("entry 0: this ledger is not signed by the key that you gave")
        for anchor in expected.anchors:
            if anchor.size > report.blocks:
                report.add(f"block {report.blocks}: it is gone, though {anchor.name} covers it")
        if (sealed := self.blocks_with_pinned_quorum()) < self.tip.index:
            report.add(
                f"blocks {sealed} to {self.tip.index - 1}: "
                f"they are not sealed by {expected.miners.quorum} of the miners that you named"
            )
        return report

    def take(self, bodies: list[bytes], by_s: int) -> Iterator[tuple[Entry | None, list[rows.Row]]]:
        """Check entries that had arrived by a time; yield each, or None if bad, and its rows."""
        for body in bodies:
            position = self.state.position
            self.report.entries += 1
            try:
                entry = statement.parse_entry(body)
                self._signatures.check(position, entry.envelope, self.state.signer_of(entry))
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
            return
        if isinstance(entry, statement.Signed) and isinstance(entry.statement, statement.Genesis):
            self._check_notes(Verifier(entry.statement.origin, entry.statement.checkpoint_key))
        match derived:
            case [rows.LedgerKey(public_key=key)]:
                self.report.keys.append(key)
            case [rows.SealingRule(work_bits=work_bits)]:
                self._work_bits = work_bits
            case [rows.Device(id=device_id, points=points)]:
                for point in points:
                    holder = self._holders.get(point)
                    if holder is not None and not self.state.chains[holder].revoked:
                        self.report.add(f"entry {position}: it gives {point!r} a second device")
                    self._holders[point] = device_id

    def _check_notes(self, verifier: Verifier) -> None:
        for anchor in self._expected.anchors:
            if anchor.note is not None and not verifier.has_signed(anchor.note):
                self.report.add(f"entry 0: the key that it names did not sign {anchor.name}")
