"""Filings about networks, and the sharing of their losses and costs. Decimals are text."""

from dataclasses import dataclass

from ..statement import Integer
from .filing import Filing, Revisable


@dataclass(frozen=True, kw_only=True)
class NetworkBus:
    id: str
    gs_mw: str
    bs_mvar: str


@dataclass(frozen=True, kw_only=True)
class NetworkLine:
    id: str
    from_bus: str
    to_bus: str
    r_pu: str
    x_pu: str
    b_pu: str
    tap: str
    shift_deg: str
    cost_per_h: str


@dataclass(frozen=True, kw_only=True)
class NetworkModel(Filing):
    """The wires behind one grid connection. The latest one of a name holds."""

    TYPE = "network"
    base_mva: str
    connection_bus: str
    connection_vm_pu: str
    buses: list[NetworkBus]
    lines: list[NetworkLine]
    currency: str | None
    """None where no line has a cost."""


@dataclass(frozen=True, kw_only=True)
class NetworkShare:
    point: str | None
    """None is the grid connection."""
    loss_wh: Integer
    cost: str


@dataclass(frozen=True, kw_only=True)
class NetworkCharges(Revisable):
    """A network's losses and line costs over a period, as the entries before `basis` give them."""

    TYPE = "network-charges"
    BOOKKEEPING = (*Revisable.BOOKKEEPING, "basis")
    basis: int
    power_factor: str
    generator_fraction: str
    intervals: int
    unknown_intervals: int
    """A reading is missing, so they are in no sum but `unallocated_cost`."""
    estimated_intervals: int
    fallback_intervals: int
    """Aumann-Shapley shares are not defined, so they are shared by energy."""
    missing_points: list[str]
    loss_wh: Integer
    currency: str | None
    cost: str
    unallocated_cost: str
    shares: list[NetworkShare]

    @property
    def provisional(self) -> bool:
        return self.unknown_intervals > 0
