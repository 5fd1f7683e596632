"""What a device signs: records, and the notice that it no longer holds some."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Any, NamedTuple

from . import encoding, usual
from .encoding import MalformedError
from .envelope import Envelope

MAX_RECORD_BYTES = 2048
MAX_POINT_BYTES = 32
MAX_MESSAGE_BYTES = 32 * 1024
MAX_MESSAGE_RECORDS = 64
NO_PREVIOUS = bytes(32)


class Kind(IntEnum):
    READING = 0
    EVENT = 1
    SESSION = 2


class Clock(IntEnum):
    SYNCED = 0
    HOLDING_OVER = 1
    UNKNOWN = 2


class Quality(IntFlag):
    VOLTAGE_ASSUMED = 1
    SENSOR_FAULT = 2
    SAMPLED_WITH_GAPS = 4
    RESTARTED = 8
    COPIED = 16


_ESTIMATE_BITS = ~Quality.COPIED.value


def is_estimate(quality: int) -> bool:
    """A bit that this version does not know makes an estimate too."""
    return bool(quality & _ESTIMATE_BITS)


class Measure(IntEnum):
    """Keys of a reading's detail."""

    VOLTAGE_MV = 1
    CURRENT_MA = 2
    POWER_MW = 3
    APPARENT_MVA = 4
    FREQUENCY_MHZ = 5
    REACTIVE_MVAR = 7


class Event(IntEnum):
    """Values under key 0 of an event's detail."""

    JOURNAL_FULL = 1
    RECEIPT_MISMATCH = 2
    JOURNAL_LOST = 3
    CLAMP_REVERSED = 4
    COMMAND_ANSWERED = 5
    CHARGER_STATE = 6
    CHARGER_STALLED = 7
    UPDATED = 8
    OCMF_SIGNED = 9


class Record(NamedTuple):
    envelope: Envelope
    kind: int
    sequence: int
    previous: bytes
    geo: list[int] | None
    time: int
    clock: int
    point: str
    mac: bytes
    import_mwh: int
    export_mwh: int
    quality: int
    detail: dict[int, Any]

    @property
    def event(self) -> int | None:
        code = self.detail.get(0)
        return code if self.kind == Kind.EVENT and type(code) is int else None


@dataclass(frozen=True, slots=True)
class GapNotice:
    envelope: Envelope
    asked: int
    oldest_held: int


def parse(envelope: Envelope) -> Record | GapNotice:
    if len(envelope.raw) > MAX_RECORD_BYTES:
        raise MalformedError(f"a record is at most {MAX_RECORD_BYTES} bytes")
    if fields := usual.decode(envelope.payload):
        return _record(envelope, *fields.values())
    payload = encoding.decode(envelope.payload)
    if type(payload) is not dict or not _has_integer_keys(payload):
        raise MalformedError("the payload is not a map with integer keys")
    if payload.keys() == {0}:
        if not _is_pair(payload[0]) or not 0 <= payload[0][0] < payload[0][1]:
            raise MalformedError("a gap notice holds two rising sequence numbers")
        return GapNotice(envelope, *payload[0])
    detail = payload.pop(10, {})
    if list(payload) != [1, 2, 3, 4, 5, 6, 7, 8, 9]:
        raise MalformedError("a record has the keys 1 to 9, and may have 10")
    kind, sequence, previous, geo, time, point, mac, energy, quality = payload.values()
    for name, sound in (
        ("kind", type(kind) is int and kind >= 0),
        ("sequence", type(sequence) is int and sequence >= 0),
        ("previous hash", type(previous) is bytes and len(previous) == len(NO_PREVIOUS)),
        ("location", geo is None or _is_pair(geo)),
        ("time", _is_pair(time) and time[0] >= 0 and 0 <= time[1] <= Clock.UNKNOWN),
        ("point", type(point) is str and 0 < len(point.encode()) <= MAX_POINT_BYTES),
        ("MAC address", type(mac) is bytes and len(mac) == 6),
        ("energy", _is_pair(energy) and min(energy) >= 0),
        ("quality", type(quality) is int and quality >= 0),
        ("detail", type(detail) is dict and _has_integer_keys(detail)),
    ):
        if not sound:
            raise MalformedError(f"the record's {name} has the wrong type or size")
    return _record(envelope, *payload.values(), detail)


def _record(envelope: Envelope, *fields: Any) -> Record:
    kind, sequence, previous, geo, (seconds, clock), point, mac, energy, quality, detail = fields
    return Record(
        envelope, kind, sequence, previous, geo, seconds, clock,
        point, mac, energy[0], energy[1], quality, detail,
    )  # fmt: skip


def _is_pair(value: Any) -> bool:
    return type(value) is list and len(value) == 2 and type(value[0]) is type(value[1]) is int


def _has_integer_keys(pairs: dict[Any, Any]) -> bool:
    return all(type(key) is int for key in pairs)
