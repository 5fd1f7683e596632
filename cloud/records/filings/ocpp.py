"""Filings about chargers of other makers."""

from dataclasses import dataclass

from .filing import Filing


@dataclass(frozen=True, kw_only=True)
class Station(Filing):
    """A charger that logs in over OCPP. The latest holds."""

    TYPE = "station"
    points: list[str]
    """Of its connectors, from number 1."""
    meter_keys: list[bytes]
    """The operator's word on each connector's meter; empty if there is none."""
    login: int
    """Counts its passwords."""
    revoked: bool


@dataclass(frozen=True, kw_only=True)
class Connector(Filing):
    """The point `subject` belongs to a station."""

    TYPE = "connector"
    OF_A_POINT = True
    station: str


@dataclass(frozen=True, kw_only=True)
class Tag(Filing):
    """`subject` is a keyed digest of a card's id. The latest holds."""

    TYPE = "tag"
    account: str
    group: str
    blocked: bool
    point: str | None = None
    """Only on the token of a remote start, which is good for that point and a short time."""


@dataclass(frozen=True, kw_only=True)
class Transaction(Filing):
    """One began on the point `subject` at `start`."""

    TYPE = "transaction"
    OF_A_POINT = True
    station: str
    name: str
    """What the station calls it."""


@dataclass(frozen=True)
class Sample:
    time: int
    import_mwh: int
    edge: str
    """`begin` or `end` of a transaction, or empty."""


@dataclass(frozen=True, kw_only=True)
class Report(Filing):
    """What became known of a transaction at `start`. `subject` is that filing's position."""

    TYPE = "transaction report"
    event: str
    """`started`, `updated` or `ended`; or `abandoned`, which is our own conclusion."""
    digest: str
    """Of the message, keyed."""
    samples: list[Sample]
    signed: list[bytes]
    replayed: list[bytes]
    """Signed values that another transaction had before."""
    meter_key: bytes | None
    tag: str | None
    account: str | None


@dataclass(frozen=True, kw_only=True)
class Claim(Filing):
    """The signed value whose digest is `subject` belongs to the transaction at this position."""

    TYPE = "signed value claim"
    transaction: int


@dataclass(frozen=True, kw_only=True)
class Register(Filing):
    """The meter of the point `subject` at `start`, outside any transaction."""

    TYPE = "register"
    import_mwh: int


@dataclass(frozen=True, kw_only=True)
class Stray(Filing):
    """A message of the station `subject` that fits no transaction."""

    TYPE = "stray message"
    digest: str
    name: str | None
    """Of the transaction that it speaks of."""
    tag: str | None
    payload: str
    """As JSON, without card ids."""
