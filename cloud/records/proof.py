"""A proof leads from a device's signature, through its enrolment and its block, to the seals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from . import envelope, keys, merkle, record, seal, statement
from .encoding import MalformedError
from .envelope import Envelope
from .seal import Pins
from .statement import Enrolment, Header, Statement, Succession


@dataclass(frozen=True)
class Inclusion:
    """An entry, its path to a block's root, and that block's seals."""

    entry: bytes
    position: int
    path: list[bytes]
    header: bytes
    seals: list[bytes]
    quorum: int
    work_bits: int


@dataclass(frozen=True)
class Miner:
    name: str
    key: bytes


@dataclass(frozen=True)
class Proof(Statement):
    """Signed by the ledger's key of the day, which answers for `flags`, miners and quorums."""

    TYPE = "proof"
    founding_key: bytes
    successions: list[bytes]
    miners: list[Miner]
    enrolment: Inclusion
    record: Inclusion
    flags: list[str]


@dataclass(frozen=True)
class Placement:
    header: Header
    sealed_by: list[Miner]
    quorum: int

    @property
    def final(self) -> bool:
        return len(self.sealed_by) >= self.quorum


class Vouching(Protocol):
    """What a file says of the ledger that issued it."""

    @property
    def founding_key(self) -> bytes: ...
    @property
    def successions(self) -> list[bytes]: ...
    @property
    def miners(self) -> list[Miner]: ...


class Issuer:
    """The ledger behind a file. Any method raises MalformedError, naming the link that fails."""

    def __init__(self, file: Envelope, said: Vouching, trusted: bytes | None, pins: Pins) -> None:
        self.keys = lineage(said.founding_key, said.successions)
        self.trusted = trusted
        self.pins = pins
        self._miners = {keys.key_id(miner.key): miner for miner in said.miners}
        require(file.is_signed_by(self.keys[-1]), "the proof's own signature is not valid")
        require(trusted in (None, *self.keys), "it was not issued under the key that you gave")

    def has_signed(self, signed: Envelope) -> bool:
        return any(map(signed.is_signed_by, self.keys))

    def place(self, inclusion: Inclusion) -> Placement:
        signed = envelope.parse(inclusion.header)
        header = statement.parse(signed, Header)
        block = f"block {header.index}"
        require(self.has_signed(signed), f"the ledger did not sign {block}")
        leaf, index = merkle.leaf_hash(inclusion.entry), inclusion.position - header.first
        included = merkle.is_included(leaf, index, header.count, inclusion.path, header.root)
        require(included, f"the entry is not in {block}")
        miner_keys = {miner_id: miner.key for miner_id, miner in self._miners.items()}
        sealers = {
            seal.check(data, header.index, signed.payload_hash, inclusion.work_bits, miner_keys)
            for data in inclusion.seals
        }
        pinned = sum(miner_keys[miner_id] in self.pins.keys for miner_id in sealers)
        require(
            pinned >= self.pins.quorum,
            f"{block} is sealed by {pinned} of the miners that you named, not {self.pins.quorum}",
        )
        sealed_by = sorted(map(self._miners.__getitem__, sealers), key=lambda miner: miner.name)
        return Placement(header, sealed_by, inclusion.quorum)


@dataclass(frozen=True)
class Proven:
    record: record.Record
    enrolment: Enrolment
    placement: Placement
    flags: list[str]
    issuer: Issuer


def verify(data: bytes, ledger_key: bytes | None, pins: Pins) -> Proven:
    """Raise MalformedError, naming the link that fails, unless every one holds."""
    signed = envelope.parse(data)
    proof = statement.parse(signed, Proof)
    issuer = Issuer(signed, proof, ledger_key, pins)

    issuer.place(proof.enrolment)
    enrolled = envelope.parse(proof.enrolment.entry)
    require(issuer.has_signed(enrolled), "the ledger did not sign the enrolment")
    enrolment = statement.parse(enrolled, Enrolment)

    placement = issuer.place(proof.record)
    signed_record = record.parse(envelope.parse(proof.record.entry))
    if not isinstance(signed_record, record.Record) or not signed_record.envelope.is_signed_by(
        enrolment.key
    ):
        raise MalformedError("the enrolled device did not sign this record")
    require(proof.enrolment.position < proof.record.position, "the record precedes the enrolment")
    require(
        bool(proof.flags) or signed_record.point in enrolment.points,
        "the point is not the device's",
    )
    return Proven(signed_record, enrolment, placement, proof.flags, issuer)


def lineage(founding_key: bytes, successions: Sequence[bytes]) -> list[bytes]:
    """Return the ledger's keys. Each vouches for the next and for the one before."""
    succession_keys = [founding_key]
    for data in successions:
        signed = envelope.parse(data)
        succession = statement.parse(signed, Succession)
        agreed = signed.is_signed_by(succession_keys[-1]) and succession.has_consent(
            succession_keys[-1]
        )
        require(agreed, "a change of the ledger's key is not signed by both keys")
        succession_keys.append(succession.key)
    return succession_keys


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise MalformedError(otherwise)
