"""Everything signed that is not a device's record.

A statement's payload is a map with text keys, among them `type` and `version`. Records have
integer keys, so nothing signed can pass for anything else.
"""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, TypeVar

from . import encoding, envelope, record
from .encoding import MalformedError
from .envelope import Envelope
from .keys import PrivateKey

_VERSION = 1
_TYPES: dict[str, type["Statement"]] = {}


@dataclass(frozen=True)
class Statement:
    TYPE: ClassVar[str]

    def __init_subclass__(cls) -> None:
        _TYPES[cls.TYPE] = cls

    def sign(self, key: PrivateKey) -> Envelope:
        payload = {"type": self.TYPE, "version": _VERSION, **vars(self)}
        return envelope.sign(encoding.encode(payload), key)


@dataclass(frozen=True)
class Genesis(Statement):
    """The first entry, signed by the key that it names."""

    TYPE = "genesis"
    time: int
    key: bytes
    checkpoint_key: bytes
    origin: str


@dataclass(frozen=True)
class Enrolment(Statement):
    TYPE = "enrolment"
    time: int
    name: str
    kind: str
    key: bytes
    points: list[str]
    max_power_w: int


@dataclass(frozen=True)
class Revocation(Statement):
    TYPE = "revocation"
    time: int
    device: bytes
    reason: str


@dataclass(frozen=True)
class Ahead(Statement):
    """The ledger's word that a record was dated ahead of its clock, so that replay can tell."""

    TYPE = "ahead"
    time: int
    device: bytes
    sequence: int


@dataclass(frozen=True)
class Header(Statement):
    """A block's header. The block's hash is the hash of this payload."""

    TYPE = "block"
    time: int
    index: int
    previous: bytes
    first: int
    count: int
    root: bytes


@dataclass(frozen=True, slots=True)
class Signed:
    envelope: Envelope
    statement: Statement


Entry = record.Record | record.GapNotice | Signed
AnyStatement = TypeVar("AnyStatement", bound=Statement)


def parse_entry(data: bytes) -> Entry:
    wrapped = envelope.parse(data)
    first_key = wrapped.payload[1:2]
    if b"\x60" <= first_key < b"\x80":  # A text string
        return Signed(wrapped, parse(wrapped, Statement))
    return record.parse(wrapped)


def parse(wrapped: Envelope, expected: type[AnyStatement]) -> AnyStatement:
    values = encoding.decode(wrapped.payload)
    if type(values) is not dict or type(values.get("type")) is not str:
        raise MalformedError("a statement is a map that names its type")
    name, version = values.pop("type"), values.pop("version", None)
    kind = _TYPES.get(name)
    if kind is None or type(version) is not int or version != _VERSION:
        raise MalformedError(f"{name!a} version {version!a} is unknown; a newer GTIME may read it")
    if not issubclass(kind, expected):
        raise MalformedError(f"expected a statement of type {expected.TYPE}, not {name}")
    types = {field.name: field.type for field in fields(kind)}
    if values.keys() != types.keys() or not all(_fits(values[key], types[key]) for key in types):
        raise MalformedError(f"the fields of a {name} statement are wrong")
    return kind(**values)


def _fits(value: Any, annotation: Any) -> bool:
    if annotation is int:
        return type(value) is int and value >= 0
    if annotation in (str, bytes):
        return type(value) is annotation
    return type(value) is list and all(_fits(item, annotation.__args__[0]) for item in value)
