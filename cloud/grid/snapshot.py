"""Between a snapshot's whole watts and the floats of tracing."""

import math
from functools import lru_cache

import numpy as np

from ..errors import InputError
from ..records.filings.grid import Snapshot, Technology
from .tracing import bialek
from .tracing.network import Flows, Reals, normalise, ratio, summed

_MILLION = 10**6
_LARGEST_MW = 1e9
_FLOAT_ERROR_PPM = 1e-6


def pack(flows: Flows, time: int, start: int, end: int, file_hash: bytes) -> Snapshot:
    return Snapshot(
        time=time,
        start=start,
        end=end,
        file_hash=file_hash,
        buses=flows.buses,
        generation_w=_watts(flows.generation_mw),
        load_w=_watts(flows.load_mw),
        technologies=[
            Technology(name, np.flatnonzero(power).tolist(), _watts(power[power != 0]))
            for name, power in flows.technology_mw.items()
        ],
        line_from=flows.tail.tolist(),
        line_to=flows.head.tolist(),
        sent_w=_watts(flows.sent_mw),
        received_w=_watts(flows.received_mw),
    )


def unpack(snapshot: Snapshot) -> Flows:
    size = len(snapshot.buses)
    return Flows(
        buses=snapshot.buses,
        generation_mw=_megawatts(snapshot.generation_w),
        load_mw=_megawatts(snapshot.load_w),
        tail=np.array(snapshot.line_from, np.intp),
        head=np.array(snapshot.line_to, np.intp),
        sent_mw=_megawatts(snapshot.sent_w),
        received_mw=_megawatts(snapshot.received_w),
        technology_mw={
            technology.name: summed(
                np.array(technology.buses, np.intp), _megawatts(technology.generation_w), size
            )
            for technology in snapshot.technologies
        },
    )


class Shares:
    """A snapshot traced by gross flows: one factorisation, then one solve for each plant."""

    def __init__(self, snapshot: Snapshot) -> None:
        network = normalise(unpack(snapshot))
        self._index = {name: number for number, name in enumerate(network.buses)}
        self._plants = {name: number for number, name in enumerate(network.sources)}
        self._traced = bialek.gross(network)
        self._arrival = ratio(network.load_mw, self._traced.load_mw())
        self._mix = self._traced.technology_mix_pu()
        self._reach = lru_cache(maxsize=64)(self._follow)

    def __contains__(self, bus: str) -> bool:
        return bus in self._index

    def reach_ppm(self, plant_bus: str, bus: str) -> int:
        if plant_bus not in self._plants:
            return 0
        return _ppm(self._reach(self._plants[plant_bus])[self._index[bus]])

    def arrival_ppm(self, bus: str) -> int:
        return _ppm(self._arrival[self._index[bus]])

    def mix_ppm(self, bus: str) -> dict[str, int]:
        shares = {name: _ppm(part[self._index[bus]]) for name, part in self._mix.items()}
        return {name: share for name, share in sorted(shares.items()) if share}

    def _follow(self, source: int) -> Reals:
        one_megawatt = np.zeros(len(self._plants))
        one_megawatt[source] = 1 / self._traced.network.output_mw[source]
        return self._traced.load_mw(one_megawatt)


def _ppm(fraction: float) -> int:
    """Round down, but give an exact half as 500,000 whichever way this machine's floats err.

    An imbalance within the tolerance may put a fraction above one. It counts as one.
    """
    return min(math.floor(fraction * _MILLION + _FLOAT_ERROR_PPM), _MILLION)


def _watts(megawatts: Reals) -> list[int]:
    if (largest := abs(megawatts).max(initial=0)) > _LARGEST_MW:
        raise InputError(f"{largest:g} MW is more than any grid carries. Give powers in MW.")
    return [round(value * _MILLION) for value in megawatts.tolist()]


def _megawatts(watts: list[int]) -> Reals:
    return np.array(watts, np.float64) / _MILLION
