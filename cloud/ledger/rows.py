"""The rows of the derived tables. Each row comes from one entry, and starts with its position."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeGuard

from ..records.filings import Filing
from ..records.record import Measure, Quality, Record

MINER = "miner"
UNKNOWN_QUALITY = 1 << 14  # Stands for every quality bit that this version does not know.
_KNOWN_QUALITY = sum(Quality)
_LIMIT_32, _LIMIT_64 = 2**31, 2**63
# An enum's member is slow to reach, and these are needed for every record.
_VOLTAGE, _CURRENT = Measure.VOLTAGE_MV.value, Measure.CURRENT_MA.value
_POWER = Measure.POWER_MW.value


class LedgerKey(NamedTuple):
    position: int
    public_key: bytes


class Device(NamedTuple):
    position: int
    time: datetime
    id: bytes
    name: str
    kind: str
    public_key: bytes
    points: list[str]
    max_power_w: int


class Revoked(NamedTuple):
    position: int
    time: datetime
    device: int
    reason: str


class Reading(NamedTuple):
    position: int
    time: datetime
    device: int
    import_mwh: int
    export_mwh: int
    power_mw: int | None
    voltage_mv: int | None
    """The mean of the phases."""
    current_ma: int | None
    """The highest phase."""
    quality: int
    flags: int
    point: str


class Event(NamedTuple):
    position: int
    time: datetime
    device: int
    import_mwh: int
    export_mwh: int
    kind: int
    flags: int
    point: str
    detail: dict[str, Any]

    @property
    def signed_detail(self) -> dict[int, object]:
        """With the keys that the record has, which JSON turns to text."""
        return {int(key): value for key, value in self.detail.items()}


class Flagged(NamedTuple):
    position: int
    device: int
    flags: int


class Gap(NamedTuple):
    position: int
    device: int
    first_missing: int
    last_missing: int


class SealingRule(NamedTuple):
    position: int
    quorum: int
    fixed: bool
    work_bits: int


class Filed(NamedTuple):
    position: int
    time: datetime
    type: str
    subject: str
    since: datetime
    until: datetime
    body: dict[str, Any]


Row = LedgerKey | Device | Revoked | Reading | Event | Flagged | Gap | SealingRule | Filed

TABLES: dict[type[Row], str] = {
    LedgerKey: "ledger_keys",
    Device: "devices",
    Revoked: "revocations",
    Reading: "readings",
    Event: "events",
    Flagged: "flagged",
    Gap: "gaps",
    SealingRule: "sealing_rules",
    Filed: "filings",
}


def moment(unix_seconds: int) -> datetime:
    return datetime.fromtimestamp(unix_seconds, UTC)


def quality_names(quality: int) -> list[str]:
    named = {**Quality.__members__, "UNKNOWN_BIT": UNKNOWN_QUALITY}
    return [name.lower() for name, bit in named.items() if quality & bit]


def reading(
    position: int, device: int, record: Record, filed_s: int, quality: int, flags: int
) -> Reading:
    """Detail is free-form, so what does not fit its column is missing, not an error."""
    detail = record.detail
    voltages, currents, power = detail.get(_VOLTAGE), detail.get(_CURRENT), detail.get(_POWER)
    return Reading(
        position,
        datetime.fromtimestamp(filed_s, UTC),
        device,
        record.import_mwh,
        record.export_mwh,
        power if type(power) is int and power > -_LIMIT_64 else None,
        sum(voltages) // len(voltages) if _are_phases(voltages) else None,
        max(currents) if _are_phases(currents) else None,
        quality & _KNOWN_QUALITY | (UNKNOWN_QUALITY if quality & ~_KNOWN_QUALITY else 0),
        flags,
        record.point,
    )


def event(position: int, device: int, record: Record, filed_s: int, flags: int) -> Event:
    return Event(
        position,
        moment(filed_s),
        device,
        record.import_mwh,
        record.export_mwh,
        record.kind,
        flags,
        record.point,
        {str(key): _as_json(value) for key, value in record.detail.items()},
    )


def filed(position: int, filing: Filing) -> Filed:
    body = _fields_as_json(asdict(filing))
    if filing.VERSION > 1:
        body["version"] = filing.VERSION
    time, since, until = (moment(body.pop(name)) for name in ("time", "start", "end"))
    return Filed(position, time, filing.TYPE, body.pop("subject"), since, until, body)


def _fields_as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _fields_as_json(item) for name, item in value.items()}
    return list(map(_fields_as_json, value)) if isinstance(value, list) else _as_json(value)


def _are_phases(value: Any) -> TypeGuard[list[int]]:
    if type(value) is not list:
        return False
    for item in value:
        if type(item) is not int or not -_LIMIT_32 < item < _LIMIT_32:
            return False
    return bool(value)


def _as_json(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, str):
        return value.replace("\0", "\ufffd")  # PostgreSQL's text cannot hold NUL.
    if isinstance(value, list):
        return [_as_json(item) for item in value]
    return value if isinstance(value, int) else None
