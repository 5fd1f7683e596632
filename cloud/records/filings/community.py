"""Filings about energy communities. `subject` is the community's name unless said otherwise."""

from dataclasses import dataclass

from ..statement import Integer
from .filing import Filing, Revisable
from .prices import Tariff


@dataclass(frozen=True, kw_only=True)
class Community(Filing):
    """Its rules, for the months from `start` on."""

    TYPE = "community"
    zone: str
    currency: str
    interval_s: int
    commission: str
    network_charge: str
    price_rule: str
    bills_imported: bool


@dataclass(frozen=True, kw_only=True)
class CommunityV2(Community):
    """Says who is owed what. Version 1 stands for `community` in both fields."""

    VERSION = 2
    suppliers: str
    """`own` if each member pays a supplier for the grid's energy, else `community`."""
    network_billed: str
    """`community` if it collects the network charge, else `elsewhere`."""


@dataclass(frozen=True, kw_only=True)
class GridPrices(Filing):
    """A tariff, or else a price for each `step_s`. The latest filing holds where it reaches."""

    TYPE = "grid prices"
    kind: str
    """`retail` or `feed-in`."""
    tariff: Tariff | None
    step_s: int
    series: list[str]


@dataclass(frozen=True, kw_only=True)
class GridPricesV2(GridPrices):
    """One that has no end gives way to earlier filings that start later, where they reach."""

    VERSION = 2


@dataclass(frozen=True, kw_only=True)
class Membership(Filing):
    """A later one with the same point and start replaces it."""

    TYPE = "membership"
    point: str
    account: str


@dataclass(frozen=True, kw_only=True)
class Limits(Filing):
    """For the point `subject`, in the intervals that begin after it was entered."""

    TYPE = "limits"
    OF_A_POINT = True
    COUNTS_FROM_ENTRY = True
    account: str
    max_buy: str | None
    min_sell: str | None


@dataclass(frozen=True)
class Appliance:
    name: str
    power_w: int
    minutes: int
    earliest_minute: int
    done_by_minute: int
    usual_minute: int
    in_one_piece: bool


@dataclass(frozen=True)
class Battery:
    capacity_wh: int
    max_w: int


@dataclass(frozen=True, kw_only=True)
class Household(Filing):
    """What can be moved behind the point `subject`. The latest holds."""

    TYPE = "household"
    account: str
    appliances: list[Appliance]
    battery: Battery | None


@dataclass(frozen=True, kw_only=True)
class Settlement(Revisable):
    """A community's month. The statements that it changes are the entries right after it."""

    TYPE = "settlement"
    BOOKKEEPING = (*Revisable.BOOKKEEPING, "basis", "statements")
    basis: int
    """It rests on the entries below this position."""
    readings_hash: bytes
    prices: list[str | None]
    """Of each interval, as a fraction."""
    volume_wh: int
    missing_intervals: int
    currency: str
    members_total: str
    grid_total: str
    network_total: str
    operator_total: str
    statements: int


@dataclass(frozen=True, kw_only=True)
class SettlementV2(Settlement):
    """Its totals are what is owed. A month keeps the zone and suppliers of its first settlement."""

    VERSION = 2
    zone: str
    suppliers: str
    provisional: bool


@dataclass(frozen=True, kw_only=True)
class MemberStatement(Revisable):
    """`subject` is the community, the account and the point, with slashes between them."""

    TYPE = "member statement"
    BOOKKEEPING = (*Revisable.BOOKKEEPING, "settlement", "difference")
    AMOUNT = "amount"
    settlement: int
    """The revision of the settlement that it came with."""
    local_wh: list[Integer]
    """In each interval: bought if positive, sold if negative."""
    bought_wh: int
    sold_wh: int
    grid_import_wh: int
    grid_export_wh: int
    missing_intervals: int
    estimated_intervals: int
    imported_intervals: int
    provisional: bool
    """Somebody's readings are missing, which may change everybody's trades."""
    currency: str
    amount: str
    grid_only_amount: str
    difference: str
    """From the revision before; for the first, from nothing."""

    @property
    def to_pay(self) -> str:
        return self.amount

    @property
    def community(self) -> str:
        return self.subject.split("/")[0]

    @property
    def account(self) -> str:
        return self.subject.split("/")[1]

    @property
    def point(self) -> str:
        return self.subject.split("/", 2)[2]


@dataclass(frozen=True)
class Unbilled:
    """Intervals that are billed in part or not at all, for one cause."""

    cause: str
    intervals: int
    import_wh: int | None
    export_wh: int | None
    """What was left out, where that is known."""


@dataclass(frozen=True)
class Particulars:
    to_pay: str
    """To the community; if negative, by it. `amount` also counts what others bill."""
    community_amount: str
    grid_amount: str
    """The two parts of `amount`."""
    corrected_intervals: int
    untraded_intervals: int
    """Billed at the grid's prices, since it is not known when their energy flowed."""
    unbilled: list[Unbilled]


@dataclass(frozen=True, kw_only=True)
class MemberStatementV2(MemberStatement):
    VERSION = 2
    particulars: Particulars

    @property
    def to_pay(self) -> str:
        return self.particulars.to_pay
