"""A substation's limit from its transformer and its worst feeder, by a balanced power flow."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

from scipy.optimize import brentq

from ..grid import powerflow
from ..grid.network import Branch, Bus, Network, NetworkError, Participant
from ..inputs.document import Node

MAX_DROP = 0.03
MAX_SECTIONS = 100
_HOURS = 24
_BASE_VAR_PER_W = math.tan(math.acos(0.92))
_OHM_MM2_PER_M = {"copper": 0.0225, "aluminium": 0.036}  # Warm, in service.


@dataclass(frozen=True)
class Feeder:
    """The feeder's base load is spread over its sections' ends. Cars are all at the far end."""

    voltage_v: float
    rating_va: float
    ucc: float
    sections_ohm: tuple[complex, ...]
    base_load_w: tuple[int, ...]
    feeder_share: float

    def drop(self, base_w: int, charging_w: float) -> float | None:
        """The fall in voltage as a fraction of nominal, or None if the voltage collapses."""
        state = self._state(base_w, charging_w)
        return state[0] if state else None

    def limit_w(self, base_w: int) -> int:
        @cache
        def margin(charging_w: float) -> float:
            drop, loading = self._state(base_w, charging_w) or (1, 1)
            return min(1 - drop / MAX_DROP, 1 - loading)

        if margin(0) <= 0:
            return 0
        # Resistance alone gives the whole drop at half of this, and the rating is passed too.
        resistive_w = 2 * MAX_DROP * self.voltage_v**2 / sum(self.sections_ohm).real
        limit = int(brentq(margin, 0, min(1.01 * self.rating_va, resistive_w), xtol=0.01)) + 1
        while margin(limit) < 0:
            limit -= 1
        return limit

    @cached_property
    def _network(self) -> Network:
        """Per unit of the transformer. Bus 0 is its low-voltage side."""
        base_ohm = self.voltage_v**2 / self.rating_va
        buses = [Bus("grid", "slack"), *(Bus(str(n)) for n in range(len(self.sections_ohm) + 1))]
        cables = [
            Branch(str(n), str(n), str(n + 1), ohm.real / base_ohm, ohm.imag / base_ohm)
            for n, ohm in enumerate(self.sections_ohm)
        ]
        transformer = Branch("transformer", "grid", "0", 0, self.ucc)
        return Network(self.rating_va / 1e6, buses, [transformer, *cables])

    def _state(self, base_w: int, charging_w: float) -> tuple[float, float] | None:
        """The worst drop, and the transformer's load as a fraction of its rating."""
        count, network = len(self.sections_ohm), self._network
        shares = [1 - self.feeder_share, *[self.feeder_share / count] * count]
        loads = [
            Participant(str(n), str(n), mw, mw * _BASE_VAR_PER_W)
            for n, mw in enumerate(share * base_w / 1e6 for share in shares)
        ]
        loads.append(Participant("cars", str(count), charging_w / 1e6, 0))
        everyone = network.connect([Participant("grid", "grid", None, None)], loads)
        try:
            point = powerflow.solve(network, everyone)
        except NetworkError:
            return None
        return 1 - float(abs(point.voltage).min()), float(abs(point.participants.power[0]))


def limits_w(feeder: Node) -> list[int]:
    """The most that cars may draw together in each hour of the local day."""
    model = read(feeder)
    limit_at = {base_w: model.limit_w(base_w) for base_w in set(model.base_load_w)}
    return [limit_at[base_w] for base_w in model.base_load_w]


def read(feeder: Node) -> Feeder:
    feeder.beware_typos("voltage_v", "transformer", "sections", "base_load_w", "feeder_share")
    transformer, sections = feeder["transformer"], feeder["sections"].elements()
    if not 0 < len(sections) <= MAX_SECTIONS:
        raise feeder["sections"].refusal(f"must list 1 to {MAX_SECTIONS} lengths of cable")
    base_load_w = tuple(hour.whole() for hour in feeder["base_load_w"].elements())
    if len(base_load_w) != _HOURS or max(base_load_w) > 10**9:
        raise feeder["base_load_w"].refusal(f"must have {_HOURS} hourly values of at most 1 GW")
    return Feeder(
        _between(feeder.optional("voltage_v", 400), 100, 50_000),
        _between(transformer["rating_kva"], 1, 100_000) * 1000,
        _between(transformer["ucc_percent"], 0.5, 25) / 100,
        tuple(map(_impedance_ohm, sections)),
        base_load_w,
        _between(feeder.optional("feeder_share", 1), 0, 1),
    )


def _impedance_ohm(section: Node) -> complex:
    section.beware_typos("length_m", "area_mm2", "material", "reactance_ohm_per_km")
    resistivity = _OHM_MM2_PER_M[section["material"].choice(_OHM_MM2_PER_M)]
    return _between(section["length_m"], 0.1, 100_000) * complex(
        resistivity / _between(section["area_mm2"], 1, 5_000),
        _between(section.optional("reactance_ohm_per_km", "0.08"), 0, 10) / 1000,
    )


def _between(number: Node, least: float, most: float) -> float:
    if not least <= number.real() <= most:
        raise number.refusal(f"must be from {least:,} to {most:,}. Check its unit")
    return number.real()
