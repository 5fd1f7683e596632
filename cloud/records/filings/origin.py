"""Filings about where energy came from. An empty account is the installation's own."""

from dataclasses import dataclass

from ..statement import Integer
from .filing import Filing, Revisable
from .prices import Band, Tariff

HOUR_S = 3600
MILLION = 10**6


@dataclass(frozen=True, kw_only=True)
class Plant(Filing):
    """The export of the point `subject` earns certificates. The latest filing holds."""

    TYPE = "plant"
    OF_A_POINT = True
    name: str
    technology: str
    capacity_w: int
    place: list[Integer] | None
    """Latitude and longitude in millionths of a degree, for records that give none."""
    needs_weather: bool
    avoided_g_per_kwh: int
    factor_source: str


@dataclass(frozen=True, kw_only=True)
class Irradiance(Filing):
    """Sunshine on a plant's panels, for each hour from `start`. The latest filing holds."""

    TYPE = "irradiance"
    OF_A_POINT = True
    wh_per_m2: list[int | None]
    file_hash: bytes


@dataclass(frozen=True, kw_only=True)
class Certificate(Filing):
    """A plant's one certificate for an hour. Its id is its position; its Wh are numbered from 0."""

    TYPE = "certificate"
    wh: int
    avoided_g: int
    owner: str
    plant: int
    """The position of the plant's filing."""
    readings: list[int]
    """The positions of the readings on the hour's two edges."""


@dataclass(frozen=True)
class Run:
    first: int
    wh: int


@dataclass(frozen=True, kw_only=True)
class Movement(Filing):
    """Takes runs of a certificate from their holder. A holder's `request` is carried out once."""

    certificate: int
    holder: str
    runs: list[Run]
    request: str

    @property
    def moved_wh(self) -> int:
        return sum(run.wh for run in self.runs)


@dataclass(frozen=True, kw_only=True)
class Transfer(Movement):
    """To the account `subject`."""

    TYPE = "transfer"


@dataclass(frozen=True, kw_only=True)
class Cancellation(Movement):
    """Against what the point `subject` consumed in the same hour, and what was lost on the way."""

    TYPE = "cancellation"
    lost_wh: int
    agreement: str | None

    @property
    def covered_wh(self) -> int:
        return self.moved_wh - self.lost_wh


@dataclass(frozen=True, kw_only=True)
class Agreement(Filing):
    """A power purchase agreement, with either a share or a volume. The latest filing holds."""

    TYPE = "agreement"
    plant: str
    point: str
    seller: str
    buyer: str
    currency: str
    tariff: Tariff
    share_ppm: int | None
    monthly_wh: int | None
    buyer_pays_losses: bool
    shortfall_price: str


@dataclass(frozen=True, kw_only=True)
class Amendment(Filing):
    """Other prices for the agreement `subject`, until an amendment that starts later sets them.

    What is None stays as it is.
    """

    TYPE = "amendment"
    price: str | None
    bands: list[Band] | None
    shortfall_price: str | None
    reason: str
    entered_by: str


@dataclass(frozen=True)
class Part:
    technology: str
    ppm: int


@dataclass(frozen=True)
class Leg:
    """What tracing one snapshot says of the way from a plant to a bus."""

    snapshot: int
    bus: str
    reach_ppm: int
    arrival_ppm: int
    mix: list[Part]


@dataclass(frozen=True)
class Delivery:
    """Injected = lost + covered. None is unknown."""

    agreement: str
    bus: str | None
    consumed_wh: int | None
    covered_wh: int | None
    lost_wh: int | None


@dataclass(frozen=True, kw_only=True)
class Supply(Revisable):
    """The supply chain from the plant `subject` to its customers in one hour."""

    TYPE = "supply"
    legs: list[Leg]
    deliveries: list[Delivery]


@dataclass(frozen=True, kw_only=True)
class Invoice(Revisable):
    """The statement of an agreement for a month. Sums leave out the unknown hours."""

    TYPE = "invoice"
    known_hours: int
    unknown_hours: int
    consumed_wh: int
    owed_wh: int
    delivered_wh: int
    lost_wh: int
    shortfall_wh: int
    currency: str
    energy_charge: str
    shortfall_credit: str
    total: str


@dataclass(frozen=True, kw_only=True)
class Label(Filing):
    """A public view, under the secret id `subject`, of a point's period. The latest holds."""

    TYPE = "label"
    point: str
    owner: str
    title: str
    shows: list[str]
    withdrawn: bool
