"""The planner's problem, from a JSON document."""

from typing import NamedTuple

from ..inputs.document import Node
from .planner import Charger


class Case(NamedTuple):
    slot_minutes: int
    target_wh: list[int]
    limit_w: dict[str, list[int]]
    chargers: dict[str, Charger]


def read(case: Node) -> Case:
    return Case(
        case["slot_minutes"].whole(1),
        _wholes(case["target_wh"]),
        {name: _wholes(node["limit_w"]) for name, node in case["substations"].members().items()},
        {name: _charger(node) for name, node in case["chargers"].members().items()},
    )


def _charger(node: Node) -> Charger:
    return Charger(
        node["substation"].text(),
        node["max_w"].whole(),
        node["need_wh"].whole(),
        _wholes(node["slots"]),
    )


def _wholes(numbers: Node) -> list[int]:
    """A fleet has millions of these, so a plain list is taken as it is."""
    values = numbers.value
    if type(values) is list and set(map(type, values)) == {int} and min(values) >= 0:
        return values
    return [number.whole() for number in numbers.elements()]
