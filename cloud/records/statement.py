"""Everything signed that is not a device's record.

A statement's payload is a map with text keys, among them `type` and `version`. Records have
integer keys, so nothing signed can pass for anything else.

A released version never changes. The next is a subclass of it with a higher `VERSION`, so that
whatever reads the old one reads the new one too.
"""

import hashlib
from dataclasses import asdict, dataclass, fields, is_dataclass
from types import UnionType
from typing import Annotated, Any, ClassVar, TypeVar, cast, get_origin

from . import encoding, envelope, record
from .encoding import MalformedError
from .envelope import Envelope
from .keys import PrivateKey

_MOST_KEYS = 23  # So that its first key is its second byte, by which miners and we tell it.
_TYPES: dict[tuple[str, int], type["Statement"]] = {}

Integer = Annotated[int, "may be negative"]


@dataclass(frozen=True)
class Statement:
    TYPE: ClassVar[str]
    VERSION: ClassVar[int] = 1

    def __init_subclass__(cls) -> None:
        if not {"TYPE", "VERSION"} & vars(cls).keys():
            return
        name = f"{cls.TYPE} version {cls.VERSION}"
        if (cls.TYPE, cls.VERSION) in _TYPES:
            raise TypeError(f"{name} is declared twice")
        if cls.VERSION != 1 and _TYPES.get((cls.TYPE, cls.VERSION - 1)) not in cls.__bases__:
            raise TypeError(f"{name} must extend the version before it")
        _TYPES[cls.TYPE, cls.VERSION] = cls

    def sign(self, key: PrivateKey) -> Envelope:
        payload = {"type": self.TYPE, "version": self.VERSION, **asdict(self)}
        if len(payload) > _MOST_KEYS:
            raise MalformedError(f"a statement has at most {_MOST_KEYS} keys; nest new fields")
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
class Succession(Statement):
    """Signed by the ledger's old key. `consent` is the new key's signature over a `Consent`."""

    TYPE = "succession"
    time: int
    key: bytes
    consent: bytes

    def has_consent(self, old_key: bytes) -> bool:
        signed = envelope.parse(self.consent)
        return parse(signed, Consent).succeeds == old_key and signed.is_signed_by(self.key)


@dataclass(frozen=True)
class Consent(Statement):
    """Keeps a stranger from passing off a known key as the successor of their own."""

    TYPE = "consent"
    succeeds: bytes


@dataclass(frozen=True)
class Sealing(Statement):
    """How many seals make a block final. Unless `fixed`, it follows a majority of the miners."""

    TYPE = "sealing"
    time: int
    quorum: int
    fixed: bool
    work_bits: int


@dataclass(frozen=True)
class Seal(Statement):
    """A miner's word that it checked a block, and `checked` of the device signatures in it."""

    TYPE = "seal"
    index: int
    block: bytes
    miner: bytes
    nonce: int
    checked: int

    def meets(self, work_bits: int) -> bool:
        digest = hashlib.sha256(self.block + self.miner + self.nonce.to_bytes(8)).digest()
        return int.from_bytes(digest).bit_length() <= 256 - work_bits


@dataclass(frozen=True)
class Evidence(Statement):
    """A miner's report of the header that it sealed last and the one that it was then shown."""

    TYPE = "evidence"
    reason: str
    ours: bytes
    theirs: bytes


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
    kind = _TYPES.get((name, version)) if type(version) is int else None
    if kind is None:
        raise MalformedError(f"{name!a} version {version!a} is unknown; a newer GTIME may read it")
    if not issubclass(kind, expected):
        raise MalformedError(f"expected a statement of type {expected.TYPE}, not {name}")
    built: AnyStatement = _typed(values, kind, name)
    return built


def first_version(kind: type[AnyStatement]) -> type[AnyStatement]:
    """Return the class of which all versions of a type are instances."""
    return cast(type[AnyStatement], _TYPES[kind.TYPE, 1])


def as_first_version(later: AnyStatement) -> AnyStatement:
    """Return a statement without the fields that later versions added."""
    kind = first_version(type(later))
    return kind(**{field.name: getattr(later, field.name) for field in fields(kind)})


def _typed(value: Any, annotation: Any, name: str) -> Any:
    """Return the value as the annotation describes it. A plain `int` is never negative."""
    if isinstance(annotation, UnionType):  # Only ever `X | None`.
        return None if value is None else _typed(value, annotation.__args__[0], name)
    if annotation is Integer:
        if type(value) is int:
            return value
    elif isinstance(annotation, type) and is_dataclass(annotation):
        types = {field.name: field.type for field in fields(annotation)}
        if type(value) is dict and value.keys() == types.keys():
            return annotation(**{key: _typed(value[key], types[key], key) for key in types})
    elif get_origin(annotation) is list:
        if type(value) is list:
            return [_typed(item, annotation.__args__[0], name) for item in value]
    elif type(value) is annotation and (annotation is not int or value >= 0):
        return value
    raise MalformedError(f"a statement's {name} has the wrong form")
