"""The game as a JSON document, in and out."""

from typing import Any

import numpy as np

from ...common.progress import Progress
from ...inputs.document import Node
from ..documents import Currency, labelled
from ..quadratic import Floats
from . import rounds
from .devices import Appliance, Battery
from .model import Game, Plans, Player

MAX_SLOTS = 300
MAX_APPLIANCES = 50
MAX_UNKNOWNS = 1_000_000
MAX_ROUNDS = 100_000
_LEAST, _MOST = 1e-9, 1e9
_SLACK_KW = 1e-9
_BILLING = ("proportional", "share", "marginal")


def run(node: Node, progress: Progress) -> dict[str, Any]:
    game = read(node)
    max_rounds = node.optional("max_rounds", rounds.MAX_ROUNDS)
    if max_rounds.whole() > MAX_ROUNDS:
        raise max_rounds.refusal(f"must be at most {MAX_ROUNDS:,}")
    update = node.optional("update", "sequential").choice(("sequential", "simultaneous"))
    outcome = rounds.play(
        game,
        progress,
        tolerance_kw=node.optional("tol_kw", str(rounds.TOLERANCE_KW)).real(0),
        max_rounds=max_rounds.whole(),
        simultaneous=update == "simultaneous",
    )
    return {
        "shares": game.shares(),
        "before": _scores(game, game.preferred()),
        "after": _scores(game, outcome.plans),
        "schedules": {
            name: _schedule(game.players[name], plan) for name, plan in outcome.plans.items()
        },
        "rounds": len(outcome.potential) - 1,
        "converged": outcome.converged,
        "potential": outcome.potential,
        "final_potential": outcome.potential[-1],
    }


def summary(result: dict[str, Any]) -> dict[str, object]:
    def change(key: str) -> str:
        values = (result[when][key] for when in ("before", "after"))
        return " to ".join("undefined" if value is None else f"{value:,.2f}" for value in values)

    return {
        "Players": len(result["shares"]),
        "Rounds": f"{result['rounds']}, {'converged' if result['converged'] else 'not converged'}",
        "Peak, kW": change("peak_kw"),
        "Peak to average": change("par"),
        "System cost": change("system_cost"),
    }


def read(node: Node) -> Game:
    node.beware_typos(
        "players",
        "g",
        "slot_hours",
        "generation_kw",
        "billing",
        "tol_kw",
        "max_rounds",
        "update",
        "currency",
    )
    members = node["players"].members()
    if not members:
        raise node["players"].refusal("is empty. Give at least one player")
    currency = Currency()
    for part in (node, *members.values()):
        currency.check(part)
    first = members[min(members)]["base_kw"]
    slots, slot_hours = len(first.elements()), _positive(node["slot_hours"])
    if not 0 < slots <= MAX_SLOTS:
        raise first.refusal(f"must have 1 to {MAX_SLOTS} slots, not {slots}")
    players, unknowns = {}, 0
    for name, member in members.items():
        players[name] = _player(member, slots, slot_hours)
        unknowns += players[name].preferred().size
        if unknowns > MAX_UNKNOWNS:
            raise node["players"].refusal(
                f"exceeds {MAX_UNKNOWNS:,} devices times slots. Use longer slots"
            )
    return Game(
        players,
        _positive(node["g"]),
        slot_hours,
        _series(node.optional("generation_kw", [0] * slots), slots),
        node.optional("billing", "proportional").choice(_BILLING) == "marginal",
    )


def _player(node: Node, slots: int, slot_hours: float) -> Player:
    node.beware_typos("base_kw", "appliances", "battery", "currency")
    appliances, battery = node.optional("appliances", []).elements(), node.get("battery")
    if len(appliances) > MAX_APPLIANCES:
        raise node.refusal(f"has more than the limit of {MAX_APPLIANCES} appliances")
    player = Player(
        _series(node["base_kw"], slots),
        [_appliance(node, slots) for node in appliances],
        _battery(battery, slot_hours) if battery else None,
    )
    if player.energy() < _LEAST:
        raise node.refusal("uses no energy, so it has no share of the cost. Leave it out")
    return player


def _appliance(node: Node, slots: int) -> Appliance:
    node.beware_typos("name", "preferred_kw", "slots", "min_kw", "max_kw", "w")
    if name := node.get("name"):
        node = labelled(node, name.text())
    allowed = np.zeros(slots)
    for slot in node["slots"].elements():
        if slot.whole() >= slots:
            raise slot.refusal(f"must be one of the day's slots, 0 to {slots - 1}")
        allowed[slot.whole()] = 1
    least, most = _amount(node.optional("min_kw", 0)), _amount(node["max_kw"])
    if least > most:
        raise node.refusal(f"has min_kw {least:g} above max_kw {most:g}")
    preferred, low, high = _series(node["preferred_kw"], slots), allowed * least, allowed * most
    for at in np.flatnonzero((preferred < low - _SLACK_KW) | (preferred > high + _SLACK_KW)):
        limits = f"{least:g} to {most:g} kW" if allowed[at] else "its slots"
        raise node.refusal(
            f"prefers {preferred[at]:g} kW in slot {at}, outside {limits}. Change one of the two"
        )
    return Appliance(preferred.clip(low, high), low, high, _positive(node["w"]))


def _battery(node: Node, slot_hours: float) -> Battery:
    capacity, initial = _amount(node["capacity_kwh"]), _amount(node["initial_kwh"])
    if initial > capacity:
        raise node.refusal(f"starts with {initial:g} kWh, more than its capacity of {capacity:g}")
    return Battery(initial / slot_hours, (capacity - initial) / slot_hours, _amount(node["max_kw"]))


def _series(node: Node, slots: int) -> Floats:
    if len(values := node.elements()) != slots:
        raise node.refusal(f"has {len(values)} values, but the day has {slots} slots")
    return np.array([_amount(value) for value in values])


def _amount(node: Node) -> float:
    if (value := node.real(0)) > _MOST:
        raise node.refusal(f"must be at most {_MOST:g}")
    return value


def _positive(node: Node) -> float:
    if node.real() < _LEAST:
        raise node.refusal(f"must be above 0, and at least {_LEAST:g}")
    return _amount(node)


def _scores(game: Game, plans: Plans) -> dict[str, Any]:
    load_kw, system_cost = game.load_kw(plans), game.system_cost(plans)
    discomfort = {name: game.discomfort(name, plan) for name, plan in plans.items()}
    peak_kw, mean_kw = float(load_kw.max()), float(load_kw.mean())
    return {
        "load_kw": load_kw.tolist(),
        "peak_kw": peak_kw,
        "par": peak_kw / mean_kw if mean_kw > _SLACK_KW else None,
        "system_cost": system_cost,
        "discomfort": discomfort,
        "cost": {name: k * system_cost + discomfort[name] for name, k in game.shares().items()},
    }


def _schedule(player: Player, plan: Floats) -> dict[str, Any]:
    return {
        "appliances_kw": plan[: len(player.appliances)].tolist(),
        "battery_kw": plan[-1].tolist() if player.battery else None,
    }
