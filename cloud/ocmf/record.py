"""One record, `OCMF|payload|signature`, read as real meters write it."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from ..errors import InputError
from ..inputs import document
from ..inputs.document import Node
from . import keys

MAX_BYTES = 256 * 1024
DEFAULT_ALGORITHM = "ECDSA-secp256r1-SHA256"
_PARTS = re.compile(rb"OCMF\|(.*)\|(\s*+\{[^|]*+)(?:\|([^|]*+))?", re.DOTALL)
_WH_PER_UNIT = {"wh": 1, "kwh": 1000}
_READING_KEYS = ("TM", "TX", "RV", "RI", "RU", "ST", "EF")
_ENDS = frozenset("ELRAP")


@dataclass(frozen=True)
class Reading:
    time: datetime
    clock: str
    moment: str
    """TX: where in the transaction this was read."""
    register: str
    wh: Decimal | None
    """None if the quantity is not energy."""
    state: str
    errors: str

    @property
    def begins(self) -> bool:
        return self.moment == "B"

    @property
    def ends(self) -> bool:
        return self.moment in _ENDS


@dataclass(frozen=True)
class Record:
    payload: bytes = b""
    algorithm: str = DEFAULT_ALGORITHM
    signature: bytes = b""
    appended_key: str = ""
    """Early meters add their key as a fourth part."""
    pagination: str | None = None
    source: tuple[str, str] = ("", "")
    """The serial numbers of the signing unit and of the meter."""
    user_level: str = ""
    readings: tuple[Reading, ...] = ()
    fault: str | None = None
    """Why the record cannot be read. Its signature may hold even so."""

    @property
    def page(self) -> int:
        return int(self.pagination[1:]) if self.pagination else -1

    @property
    def is_fiscal(self) -> bool:
        return (self.pagination or "").startswith("F")

    def is_signed_by(self, public_key: bytes) -> bool:
        known = re.fullmatch(r"ECDSA-\w+-SHA-?256", self.algorithm, re.IGNORECASE)
        return bool(known) and keys.is_signed(public_key, self.payload, self.signature)


def parse(data: bytes) -> Record:
    """Never raises: a damaged record is a finding, and comes back with its `fault`."""
    if len(data) > MAX_BYTES:
        return Record(fault=f"a record is larger than the limit of {MAX_BYTES:,} bytes")
    if not (parts := _PARTS.fullmatch(data.strip())):
        return Record(fault="a record is not of the form OCMF|payload|signature")
    record = Record(parts[1], appended_key=(parts[3] or b"").decode("latin-1"))
    try:
        seal = document.parse(parts[2].decode("latin-1"), "a record's signature")
        algorithm = seal.optional("SA", "").text() or DEFAULT_ALGORITHM
        record = replace(record, algorithm=algorithm, signature=keys.octets(seal["SD"].text()))
        return _with_payload(record, document.parse(parts[1].decode(errors="replace"), "a record"))
    except InputError as error:
        return replace(record, fault=str(error).rstrip("."))


def _with_payload(record: Record, payload: Node) -> Record:
    if not re.fullmatch(r"[TF][0-9]{1,20}", pagination := payload["PG"].text().strip()):
        raise payload["PG"].refusal("must be T or F and a number")
    readings = []
    carried: dict[str, object] = {}
    for node in payload["RD"].elements():
        carried |= {key: field.value for key in _READING_KEYS if (field := node.get(key))}
        readings.append(_reading(replace(node, value=carried)))
    return replace(
        record,
        pagination=pagination,
        source=(payload.optional("GS", "").text(), payload.optional("MS", "").text()),
        user_level=payload.optional("IL", "").text(),
        readings=tuple(readings),
    )


def _reading(node: Node) -> Reading:
    stamp, _, clock = node["TM"].text().strip().partition(" ")
    try:
        time = datetime.fromisoformat(stamp)
    except ValueError:
        time = None
    if time is None or time.tzinfo is None:
        raise node["TM"].refusal("must be a time with its UTC offset")
    moment, register, unit, state, errors = (
        node.optional(key, "").text().strip() for key in ("TX", "RI", "RU", "ST", "EF")
    )
    scale = _WH_PER_UNIT.get(unit.lower())
    wh = node["RV"].decimal() * scale if scale else None
    return Reading(time, clock.strip(), moment, register.upper(), wh, state, errors)
