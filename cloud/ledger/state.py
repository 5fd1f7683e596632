"""What the entries mean: one deterministic function from entries to derived rows.

Ingest, restore, rebuild and the audit all go through it, so they cannot disagree. It checks order
and links; signatures are for the caller, who is told by `signer_of` which key must have made one.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import cbor2

from ..records import keys
from ..records.filings import FOREVER, Filing
from ..records.record import NO_PREVIOUS, GapNotice, Kind, Record
from ..records.statement import (
    Ahead,
    Enrolment,
    Entry,
    Genesis,
    Revocation,
    Sealing,
    Signed,
    Succession,
)
from . import plausibility, rows
from .plausibility import Flag, Mark

_READING = Kind.READING.value


class RuleError(Exception):
    """The entry may not stand at this place in the ledger."""


@dataclass(slots=True)
class Chain:
    """Where one device's records have got to."""

    device: rows.Device
    revoked: bool = False
    next_sequence: int = 0
    head: bytes = NO_PREVIOUS
    marks: dict[str, Mark] = field(default_factory=dict)
    quality: dict[str, int] = field(default_factory=dict)
    """Per point, the quality bits seen since its last billable reading."""
    ahead: int | None = None
    """The number of a record announced as dated ahead."""
    resumes_at: int | None = None
    """The number at which the chain may go on after a gap notice."""

    def takes(self, record: Record) -> bool:
        linked = record.sequence == self.next_sequence and record.previous == self.head
        return linked or record.sequence == self.resumes_at

    def memory(self) -> bytes:
        return cbor2.dumps([self.marks, self.quality, self.ahead, self.resumes_at], canonical=True)

    def recall(self, memory: bytes) -> None:
        marks, self.quality, self.ahead, self.resumes_at = cbor2.loads(memory)
        self.marks = {point: Mark(*mark) for point, mark in marks.items()}


class State:
    def __init__(
        self,
        position: int = 0,
        key: bytes | None = None,
        load: Callable[[bytes], Chain | None] = lambda _: None,
    ) -> None:
        self.position = position
        self.key = key
        self.chains: dict[bytes, Chain] = {}
        self._load = load

    def find(self, device_id: bytes) -> Chain | None:
        chain = self.chains.get(device_id)
        if chain is None and (chain := self._load(device_id)) is not None:
            self.chains[device_id] = chain
        return chain

    def signer_of(self, entry: Entry) -> bytes:
        if not isinstance(entry, Signed):
            return self._chain(entry.envelope.signer).device.public_key
        if self.key is not None:
            return self.key
        if isinstance(entry.statement, Genesis):
            return entry.statement.key
        raise RuleError("the ledger does not begin with its genesis")

    def apply(self, entry: Entry) -> list[rows.Row]:
        """Take the entry at `position`. On a RuleError nothing has changed."""
        if isinstance(entry, Record):
            derived = self._record(entry)
        elif isinstance(entry, GapNotice):
            derived = self._gap_notice(entry)
        else:
            derived = self._statement(entry)
        self.position += 1
        return derived

    def _chain(self, device_id: bytes) -> Chain:
        chain = self.find(device_id)
        if chain is None or chain.revoked:
            raise RuleError(f"device {device_id.hex()} is not enrolled at this point")
        return chain

    def _record(self, record: Record) -> list[rows.Row]:
        chain = self._chain(record.envelope.signer)
        if not chain.takes(record):
            raise RuleError(
                f"record {record.sequence} of {chain.device.name!r} does not follow its chain, "
                f"which needs record {chain.next_sequence}"
            )
        number = chain.device.position
        derived: list[rows.Row] = []
        if record.sequence != chain.next_sequence:
            derived.append(
                rows.Gap(self.position, number, chain.next_sequence, record.sequence - 1)
            )
        if record.point in chain.device.points:
            flags = self._file(chain, record, derived)
        else:
            flags = int(Flag.FOREIGN_POINT)
        if flags:
            derived.append(rows.Flagged(self.position, number, flags))
        chain.next_sequence = record.sequence + 1
        chain.head = record.envelope.payload_hash
        chain.ahead = chain.resumes_at = None
        return derived

    def _file(self, chain: Chain, record: Record, derived: list[rows.Row]) -> int:
        device, point = chain.device, record.point
        mark = chain.marks.get(point)
        flags = plausibility.judge(record, mark, device.max_power_w, chain.ahead == record.sequence)
        filed_s = record.time
        if flags & plausibility.NO_CREDIBLE_DATE:
            filed_s = mark.time if mark else int(device.time.timestamp())
        if not flags:
            chain.marks[point] = Mark(record.time, record.import_mwh, record.export_mwh)
        quality = chain.quality.pop(point, 0) | record.quality
        if quality and (flags or record.kind != _READING):
            chain.quality[point] = quality
        if record.kind == _READING:
            derived.append(
                rows.reading(self.position, device.position, record, filed_s, quality, flags)
            )
        elif not flags & Flag.UNKNOWN_KIND:
            derived.append(rows.event(self.position, device.position, record, filed_s, flags))
        return flags

    def _gap_notice(self, notice: GapNotice) -> list[rows.Row]:
        chain = self._chain(notice.envelope.signer)
        if notice.asked != chain.next_sequence:
            raise RuleError(f"a gap notice of {chain.device.name!r} answers no need of the ledger")
        chain.resumes_at = notice.oldest_held
        return []

    def _statement(self, signed: Signed) -> list[rows.Row]:
        match signed.statement:
            case Genesis(key=key) if self.position == 0:
                self.key = key
                return [rows.LedgerKey(self.position, key)]
            case Succession(key=key) as new if self.key and new.has_consent(self.key):
                self.key = key
                return [rows.LedgerKey(self.position, key)]
            case Sealing(quorum=quorum, fixed=fixed, work_bits=work_bits):
                return [rows.SealingRule(self.position, quorum, fixed, work_bits)]
            case Enrolment() as enrolment:
                return [self._enrol(enrolment)]
            case Revocation(time=time, device=device_id, reason=reason):
                chain = self._chain(device_id)
                chain.revoked = True
                return [
                    rows.Revoked(self.position, rows.moment(time), chain.device.position, reason)
                ]
            case Ahead(device=device_id, sequence=sequence):
                self._chain(device_id).ahead = sequence
                return []
            case Filing() as filing if max(filing.time, filing.start, filing.end) <= FOREVER:
                return [rows.filed(self.position, filing)]
        raise RuleError(f"a {signed.statement.TYPE} statement cannot be an entry here")

    def _enrol(self, enrolment: Enrolment) -> rows.Device:
        device_id = keys.key_id(enrolment.key)
        if self.find(device_id) is not None:
            raise RuleError(f"device {device_id.hex()} is enrolled twice")
        device = rows.Device(
            self.position,
            rows.moment(enrolment.time),
            device_id,
            enrolment.name,
            enrolment.kind,
            enrolment.key,
            enrolment.points,
            enrolment.max_power_w,
        )
        self.chains[device_id] = Chain(device)
        return device
