"""A block, and what makes it the successor of another."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from ..records import envelope, merkle, statement
from ..records.envelope import Envelope
from ..records.keys import PrivateKey
from ..records.statement import Header

MAX_ENTRIES = 10_000


@dataclass(frozen=True)
class Tip:
    """What the next block has to continue."""

    index: int = 0
    first: int = 0
    previous: bytes = bytes(32)
    time: int = 0


@dataclass(frozen=True)
class Block:
    signed: Envelope
    entries: list[bytes]

    @classmethod
    def cut(cls, tip: Tip, entries: list[bytes], now_s: int, key: PrivateKey) -> Self:
        root = merkle.root_of_entries(entries)
        header = Header(
            max(now_s, tip.time), tip.index, tip.previous, tip.first, len(entries), root
        )
        return cls(header.sign(key), entries)

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Read the archived form: the header and the entries, concatenated."""
        signed = next(envelope.split(data), None) or envelope.parse(data)
        return cls(signed, [entry.raw for entry in envelope.split(data[len(signed.raw) :])])

    def to_bytes(self) -> bytes:
        return b"".join([self.signed.raw, *self.entries])

    @cached_property
    def header(self) -> Header:
        return statement.parse(self.signed, Header)

    @property
    def hash(self) -> bytes:
        return self.signed.payload_hash

    @property
    def tip(self) -> Tip:
        header = self.header
        return Tip(header.index + 1, header.first + header.count, self.hash, header.time)

    @cached_property
    def holds_its_entries(self) -> bool:
        return (len(self.entries), merkle.root_of_entries(self.entries)) == (
            self.header.count,
            self.header.root,
        )

    def faults(self, tip: Tip, key: bytes) -> list[str]:
        """Say why this is not the block after `tip`, signed by `key`; nothing if it is."""
        header = self.header
        follows = (header.index, header.first, header.previous) == (
            tip.index,
            tip.first,
            tip.previous,
        )
        checks = {
            "its header is not signed by the ledger's key": self.signed.is_signed_by(key),
            "its header does not follow the block before": follows and header.time >= tip.time,
            "its entries do not give the root in its header": self.holds_its_entries,
        }
        return [fault for fault, holds in checks.items() if not holds]
