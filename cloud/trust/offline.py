"""Reads an export, and audits it with nothing else at hand.

An export is signed items, concatenated: an `export` statement, then for each block its header,
entries and seals, then an `end` statement.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ..common.progress import Progress, unreported
from ..errors import InputError
from ..ledger.block import MAX_ENTRIES, Block
from ..ledger.replay import Expectations, Replay, Report
from ..records import envelope, statement
from ..records.encoding import MalformedError
from ..records.envelope import Envelope
from ..records.statement import Header, Seal, Statement

_MAX_ITEM_BYTES = 16 * 2**20


@dataclass(frozen=True)
class Export(Statement):
    TYPE = "export"
    time: int
    entries: int
    miner_keys: list[bytes]


@dataclass(frozen=True)
class End(Statement):
    """`digest` is the SHA-256 of everything before it, so that no seal can go missing unseen."""

    TYPE = "end"
    digest: bytes


def audit_export(path: Path, expected: Expectations, progress: Progress = unreported) -> Report:
    replay = Replay(expected, in_parallel=True)
    try:
        for total, _ in read_checked(path, replay):
            progress(replay.report.entries, total)
    except MalformedError as error:
        replay.report.add(f"block {replay.tip.index}: the export is damaged near here: {error}")
    return replay.finish()


def read_checked(path: Path, replay: Replay) -> Iterator[tuple[int, Block | Envelope]]:
    """Yield each block and each of its seals once `replay` has checked it, with the entry total."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        items = envelope.split_stream(iter(lambda: file.read(2**20), b""), _MAX_ITEM_BYTES)
        opening = _opening(path, items)
        export = statement.parse(opening, Export)
        digest.update(opening.raw)
        for key in export.miner_keys:
            replay.know_miner(key)
        for item in items:
            match statement.parse(item, Statement):
                case Header(count=count, time=time) if count <= MAX_ENTRIES:
                    block = Block(item, [entry.raw for entry in islice(items, count)])
                    digest.update(block.to_bytes())
                    replay.check_block(block)
                    for _ in replay.take(block.entries, time):
                        pass
                    yield export.entries, block
                case Seal():
                    digest.update(item.raw)
                    replay.check_seal(item.raw)
                    yield export.entries, item
                case End() as end if next(items, None) is None:
                    if end.digest != digest.digest() or not item.is_signed_by(
                        replay.state.key or b""
                    ):
                        raise MalformedError("it is not what the ledger's key signed")
                    return
                case _:
                    raise MalformedError("an item is out of place")
    raise MalformedError("it is cut short")


def _opening(path: Path, items: Iterator[Envelope]) -> Envelope:
    try:
        opening = next(items, None) or envelope.parse(b"")
        statement.parse(opening, Export)
    except MalformedError as error:
        raise InputError(f"{path} is not a file from `gtime export`: {error}.") from None
    return opening
