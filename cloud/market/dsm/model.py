"""The game and its scores."""

from dataclasses import dataclass

import numpy as np

from ..quadratic import Floats
from .devices import Appliance, Battery

Plans = dict[str, Floats]
"""For each player, kW by device and slot: the appliances in order, then any battery."""


@dataclass(frozen=True, slots=True)
class Player:
    base_kw: Floats
    appliances: list[Appliance]
    battery: Battery | None

    def preferred(self) -> Floats:
        plan = np.zeros((len(self.appliances) + bool(self.battery), len(self.base_kw)))
        for row, appliance in enumerate(self.appliances):
            plan[row] = appliance.preferred_kw
        return plan

    def energy(self) -> float:
        """In kW times slots."""
        return float(self.base_kw.sum() + self.preferred().sum())


@dataclass(frozen=True, slots=True)
class Game:
    players: dict[str, Player]
    g: float
    slot_hours: float
    generation_kw: Floats
    marginal: bool

    def shares(self) -> dict[str, float]:
        energy = {name: self.players[name].energy() for name in sorted(self.players)}
        total = sum(energy.values())
        return {name: own / total for name, own in energy.items()}

    def stakes(self) -> dict[str, float]:
        """The part of the system cost that each player feels when it moves."""
        return dict.fromkeys(sorted(self.players), 1.0) if self.marginal else self.shares()

    def preferred(self) -> Plans:
        return {name: self.players[name].preferred() for name in sorted(self.players)}

    def load_kw(self, plans: Plans) -> Floats:
        load = 0.0 - self.generation_kw
        for name, plan in plans.items():
            load += self.players[name].base_kw + plan.sum(axis=0)
        return load

    def system_cost(self, plans: Plans) -> float:
        return self.g * self.slot_hours * float(np.square(self.load_kw(plans)).sum())

    def discomfort(self, name: str, plan: Floats) -> float:
        return self.slot_hours * sum(
            appliance.weight * float(np.square(kw - appliance.preferred_kw).sum())
            for appliance, kw in zip(self.players[name].appliances, plan, strict=False)
        )

    def potential(self, plans: Plans) -> float:
        return self.system_cost(plans) + sum(
            self.discomfort(name, plans[name]) / stake for name, stake in self.stakes().items()
        )
