"""The joint plan, as a flow from each charger through its substation's slots to the fleet's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from itertools import chain

import numpy as np

from ..errors import InputError
from .flows import Network, Whole, totals

MAX_SLOTS = 9_000
MAX_CELLS = 30_000_000
MAX_TOTAL_WH = 10**15  # Times MAX_SLOTS, this still fits 64 bits.


@dataclass(frozen=True, slots=True)
class Charger:
    substation: str
    max_w: int
    need_wh: int
    slots: Sequence[int]


@dataclass(frozen=True, slots=True)
class Plan:
    delivered_wh: int
    on_target_wh: int
    schedule_wh: dict[str, list[int]]
    unserved_wh: dict[str, int]


def solve(
    slot_minutes: int,
    target_wh: list[int],
    limit_w: Mapping[str, list[int]],
    chargers: Mapping[str, Charger],
) -> Plan:
    """Deliver the most, keep the most under the target, then level shortfall and spill.

    Where energy is short, no charger can get another Wh except from one that has at most 1 Wh
    more, so declaring too much gains nothing. The same holds for the slots' spill.
    """
    _check(slot_minutes, target_wh, limit_w, chargers)
    names = sorted(chargers, key=lot)
    energy = np.zeros((len(names), len(target_wh)), np.int64)
    if energy.size:
        _Fleet(slot_minutes, target_wh, limit_w, [chargers[name] for name in names]).fill(energy)
    load = energy.sum(axis=0).tolist()
    row_of = {name: row for row, name in enumerate(names)}
    energy = energy[[row_of[name] for name in chargers]]
    given = zip(chargers.items(), energy.sum(axis=1).tolist(), strict=True)
    return Plan(
        sum(load),
        sum(map(min, load, target_wh)),
        dict(zip(chargers, energy.tolist(), strict=True)),
        {name: charger.need_wh - wh for (name, charger), wh in given},
    )


def lot(name: str) -> bytes:
    """Break ties the same way every time, but not by the order of names or of input."""
    return blake2b(name.encode(errors="surrogatepass"), digest_size=16).digest()


class _Fleet:
    """Nodes are the chargers, then the cells (one substation in one slot), then the slots."""

    def __init__(
        self,
        slot_minutes: int,
        target_wh: list[int],
        limit_w: Mapping[str, list[int]],
        fleet: list[Charger],
    ) -> None:
        count, width = len(fleet), len(target_wh)
        total = sum(charger.need_wh for charger in fleet)
        used = {
            name: n for n, name in enumerate(dict.fromkeys(charger.substation for charger in fleet))
        }
        limit = _whole([min(w * slot_minutes // 60, total) for s in used for w in limit_w[s]])
        power = _whole(
            [min(charger.max_w * slot_minutes // 60, charger.need_wh) for charger in fleet]
        )
        present = np.zeros((count, width), bool)
        present[
            np.repeat(np.arange(count), [len(charger.slots) for charger in fleet]),
            np.fromiter(chain.from_iterable(charger.slots for charger in fleet), np.int64),
        ] = True
        self.charger, self.slot = np.nonzero(present)
        cell = (
            _whole([used[charger.substation] for charger in fleet])[self.charger] * width
            + self.slot
        )
        draw = np.minimum(power[self.charger], limit[cell])
        limit = np.minimum(limit, totals(cell, draw, len(limit)))
        cells = np.arange(len(limit))
        self.slot_of_cell = cells % width
        self.slot_nodes = count + len(limit) + np.arange(width)
        self.most_wh = np.minimum(
            _whole([charger.need_wh for charger in fleet]), totals(self.charger, draw, count)
        )
        self.most_load = totals(self.slot_of_cell, limit, width)
        self.target = np.minimum(_whole([min(wh, total) for wh in target_wh]), self.most_load)
        self.network = Network(
            count + len(limit) + width,
            np.r_[self.charger, count + cells],
            np.r_[count + cell, self.slot_nodes[self.slot_of_cell]],
            np.r_[draw, limit],
            np.zeros(len(draw) + len(limit), np.int64),
        )

    def fill(self, energy: Whole) -> None:
        network, count, draws = self.network, len(energy), len(self.charger)
        edges = np.flatnonzero(network.capacity)
        surplus = np.zeros(network.size, np.int64)
        surplus[:count], surplus[self.slot_nodes] = self.most_wh, -self.target
        surplus = network.push(surplus, edges)
        if surplus[:count].any():
            # No later step takes a slot below its target, so what is on target now stays there.
            crowded = network.reach(np.flatnonzero(surplus > 0), edges)
            edges = network.within(crowded, edges)
            headroom = (self.most_load - self.target) * crowded[self.slot_nodes]
            surplus[self.slot_nodes] = -headroom
            surplus = network.push(surplus, edges)
            self._share_shortfall(surplus[:count], edges[edges < draws])
            if (spill := headroom + surplus[self.slot_nodes]).any():
                network.level(self.slot_nodes, spill, headroom, edges, sending=False)
        energy[self.charger, self.slot] = network.flow[:draws]

    def _share_shortfall(self, short_wh: Whole, draws: Whole) -> None:
        network = self.network
        rivals = network.within(network.reach(np.flatnonzero(short_wh), draws), draws)
        chargers = np.arange(len(short_wh))
        network.level(chargers, self.most_wh - short_wh, self.most_wh, rivals, sending=True)


def _whole(values: list[int]) -> Whole:
    return np.array(values, np.int64)


def _check(
    slot_minutes: int,
    target_wh: list[int],
    limit_w: Mapping[str, list[int]],
    chargers: Mapping[str, Charger],
) -> None:
    width = len(target_wh)
    if slot_minutes < 1 or min(target_wh, default=0) < 0:
        raise InputError("A slot must last a minute or more, and no target may be negative.")
    if width > MAX_SLOTS or width * max(len(chargers), len(limit_w)) > MAX_CELLS:
        raise InputError(
            f"A plan has at most {MAX_SLOTS:,} slots, and {MAX_CELLS:,} chargers times slots. "
            "Use longer slots, or plan fewer substations at a time."
        )
    for name, limits in limit_w.items():
        if len(limits) != width or min(limits, default=0) < 0:
            raise InputError(
                f"Substation {name[:80]!r} has {len(limits)} limits. "
                f"Give one of 0 W or more for each of the target's {width} slots."
            )
    for name, charger in chargers.items():
        if problem := _problem(charger, width, limit_w):
            raise InputError(f"Charger {name[:80]!r} {problem}.")
    if sum(charger.need_wh for charger in chargers.values()) > MAX_TOTAL_WH:
        raise InputError(f"The needs add up to over {MAX_TOTAL_WH:,} Wh. Check their unit.")


def _problem(charger: Charger, width: int, substations: Mapping[str, object]) -> str | None:
    if charger.substation not in substations:
        return f"is on {charger.substation[:80]!r}, which is not among the substations. Add it"
    if charger.max_w < 0 or charger.need_wh < 0:
        return "has a negative power or need. Give 0 or more"
    if charger.slots and not 0 <= min(charger.slots) <= max(charger.slots) < width:
        wrong = next(slot for slot in charger.slots if not 0 <= slot < width)
        return f"has slot {wrong}, but the target has {width} slots. Count them from 0"
    return None
