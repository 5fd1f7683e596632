"""Filings about coordinated charging. A charger goes by the name of its metering point."""

from dataclasses import dataclass

from ..statement import Integer
from .filing import Filing, Revisable
from .prices import Tariff


@dataclass(frozen=True, kw_only=True)
class Substation(Filing):
    """What its chargers may draw together, in each local hour of the day. The latest holds."""

    TYPE = "substation"
    limit_w: list[int]
    zone: str


@dataclass(frozen=True, kw_only=True)
class Outlet(Filing):
    """The point `subject` is a charger that takes part; with no substation, it has left."""

    TYPE = "outlet"
    OF_A_POINT = True
    substation: str
    max_ma: int
    phases: int
    volts: int
    safe_ma: int
    """What it draws when it has no valid schedule."""

    @property
    def w_per_a(self) -> int:
        return self.phases * self.volts


@dataclass(frozen=True, kw_only=True)
class ChargingTerms(Filing):
    """For sessions that begin from `start` on."""

    TYPE = "charging terms"
    subject: str = ""
    currency: str
    tariff: Tariff
    discount_pct: int
    tolerance_pct: int


@dataclass(frozen=True, kw_only=True)
class Curve(Filing):
    """The dispatcher's values, each for `step_s`. The latest filing holds where it reaches."""

    TYPE = "curve"
    subject: str = ""
    kind: str
    """`target` or `demand`, in watts; or `price`, in millionths of any unit."""
    step_s: int
    values: list[Integer]


@dataclass(frozen=True)
class Window:
    """Local hours of a weekday, with Monday as 0. They run over midnight if they end earlier."""

    day: int
    start_minute: int
    end_minute: int


@dataclass(frozen=True, kw_only=True)
class Routine(Filing):
    """A driver's week. The latest holds, while the point is that account's."""

    TYPE = "routine"
    account: str
    windows: list[Window]
    need_wh: int | None
    vehicle: str
    coordinated: bool


@dataclass(frozen=True, kw_only=True)
class Stay(Filing):
    """A declaration: the vehicle is there from `start` to `end`, and needs this much.

    A later one with the same start and cause replaces it; one that needs nothing is withdrawn.
    """

    TYPE = "stay"
    OF_A_POINT = True
    account: str
    need_wh: int
    cause: str
    """`routine`, which is coordinated; or `now` or `booking`, which are immediate."""


@dataclass(frozen=True)
class Step:
    start: int
    current_ma: int


@dataclass(frozen=True)
class Allotment:
    point: str
    stay: int
    """The position of its filing."""
    need_wh: int
    """What was left of it."""
    steps: list[Step]


@dataclass(frozen=True, kw_only=True)
class ChargingPlan(Filing):
    """The plan of the substation `subject`. The latest holds."""

    TYPE = "charging plan"
    cause: bytes
    """A digest of the circumstances that it answers."""
    reserved_w: list[int]
    """For each five minutes, what chargers beyond control may draw."""
    target_wh: list[int]
    """Its part of the dispatcher's curve."""
    allotments: list[Allotment]


@dataclass(frozen=True, kw_only=True)
class Schedule(Filing):
    """A command to a charger, entered before it is sent. It draws nothing before the first step."""

    TYPE = "schedule"
    OF_A_POINT = True
    number: int
    steps: list[Step]


@dataclass(frozen=True, kw_only=True)
class Reply(Filing):
    """An OCPP charger's answer to a schedule. Our own chargers sign theirs as an event."""

    TYPE = "reply"
    OF_A_POINT = True
    COUNTS_FROM_ENTRY = True
    number: int
    accepted: bool


@dataclass(frozen=True, kw_only=True)
class Opening(Filing):
    """A charger is open to the public in these windows. The latest holds, while it is theirs."""

    TYPE = "opening"
    account: str
    windows: list[Window]
    where: str
    fee_per_kwh: str


@dataclass(frozen=True, kw_only=True)
class Booking(Filing):
    """A later one with the same start replaces it."""

    TYPE = "booking"
    OF_A_POINT = True
    account: str
    fee_per_kwh: str
    cancelled: bool


@dataclass(frozen=True)
class BillLine:
    price: str
    discounted: bool
    mwh: int


@dataclass(frozen=True, kw_only=True)
class Bill(Revisable):
    """What a session costs. `subject` is the position of the entry that began it."""

    TYPE = "bill"
    point: str
    account: str
    evidence: list[int]
    """The positions of the entries that its energy rests on."""
    source: str
    lines: list[BillLine]
    inside_mwh: int
    discount_pct: int
    fee_per_kwh: str
    currency: str
    saving: str
    total: str
