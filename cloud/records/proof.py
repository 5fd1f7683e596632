"""A proof leads from a device's signature, through its enrolment and its block, to the seals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Proven:
    record: record.Record
    enrolment: Enrolment
    placement: Placement
    flags: list[str]
    ledger_keys: list[bytes]


def verify(data: bytes, ledger_key: bytes | None, pins: Pins) -> Proven:
    """Raise MalformedError, naming the link that fails, unless every one holds."""
    signed = envelope.parse(data)
    proof = statement.parse(signed, Proof)
    ledger_keys = lineage(proof.founding_key, proof.successions)
    _require(signed.is_signed_by(ledger_keys[-1]), "the proof's own signature is not valid")
    _require(ledger_key in (None, *ledger_keys), "it was not issued under the key that you gave")
    miners = {keys.key_id(miner.key): miner for miner in proof.miners}

    _place(proof.enrolment, ledger_keys, miners, pins)
    enrolled = envelope.parse(proof.enrolment.entry)
    _require(_is_signed_by_one(enrolled, ledger_keys), "the ledger did not sign the enrolment")
    enrolment = statement.parse(enrolled, Enrolment)

    placement = _place(proof.record, ledger_keys, miners, pins)
    found = record.parse(envelope.parse(proof.record.entry))
    if not isinstance(found, record.Record) or not found.envelope.is_signed_by(enrolment.key):
        raise MalformedError("the enrolled device did not sign this record")
    _require(proof.enrolment.position < proof.record.position, "the record precedes the enrolment")
    _require(bool(proof.flags) or found.point in enrolment.points, "the point is not the device's")
    return Proven(found, enrolment, placement, proof.flags, ledger_keys)


def lineage(founding_key: bytes, successions: Sequence[bytes]) -> list[bytes]:
    """Return the ledger's keys. Each vouches for the next and for the one before."""
    found = [founding_key]
    for data in successions:
        signed = envelope.parse(data)
        succession = statement.parse(signed, Succession)
        agreed = signed.is_signed_by(found[-1]) and succession.has_consent(found[-1])
        _require(agreed, "a change of the ledger's key is not signed by both keys")
        found.append(succession.key)
    return found


def _place(
    inclusion: Inclusion, ledger_keys: list[bytes], miners: Mapping[bytes, Miner], pins: Pins
) -> Placement:
    signed = envelope.parse(inclusion.header)
    header = statement.parse(signed, Header)
    block = f"block {header.index}"
    _require(_is_signed_by_one(signed, ledger_keys), f"the ledger did not sign {block}")
    leaf, index = merkle.leaf_hash(inclusion.entry), inclusion.position - header.first
    included = merkle.is_included(leaf, index, header.count, inclusion.path, header.root)
    _require(included, f"the entry is not in {block}")
    miner_keys = {miner_id: miner.key for miner_id, miner in miners.items()}
    sealers = {
        seal.check(data, header.index, signed.payload_hash, inclusion.work_bits, miner_keys)
        for data in inclusion.seals
    }
    pinned = sum(miner_keys[miner_id] in pins.keys for miner_id in sealers)
    _require(
        pinned >= pins.quorum,
        f"{block} is sealed by {pinned} of the miners that you named, not {pins.quorum}",
    )
    sealed_by = sorted((miners[miner_id] for miner_id in sealers), key=lambda miner: miner.name)
    return Placement(header, sealed_by, inclusion.quorum)


def _is_signed_by_one(signed: Envelope, public_keys: list[bytes]) -> bool:
    return any(map(signed.is_signed_by, public_keys))


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise MalformedError(otherwise)
