"""Reads a book of orders from a document, and reports how it clears."""

from typing import Any

from ..inputs.document import Node
from . import auction


class Currency:
    """The one currency of a document, which any of its parts may state."""

    def __init__(self) -> None:
        self._first: Node | None = None

    def check(self, part: Node) -> None:
        if (stated := part.get("currency")) is None:
            return
        first = self._first = self._first or stated
        if _code(stated) != _code(first):
            raise stated.refusal(
                f"is {_code(stated)!a}, but {first.path} is {_code(first)!a}. "
                "Give all prices in one currency"
            )


def run(node: Node) -> dict[str, Any]:
    node.beware_typos("bids", "asks", "price_rule", "currency")
    currency = Currency()
    currency.check(node)
    places: dict[str, str] = {}
    sides: dict[str, dict[str, auction.Order]] = {"bids": {}, "asks": {}}
    for side, orders in sides.items():
        for entry in node[side].elements():
            name = entry["id"].text()
            if name in places:
                raise entry.refusal(
                    f"repeats the id {name[:80]!a} of {places[name]}. Give each order its own"
                )
            places[name] = entry.path
            order = labelled(entry, name).beware_typos("id", "wh", "price", "currency")
            currency.check(order)
            orders[name] = auction.Order(order["wh"].whole(1), order["price"].fraction())
    rule = node.optional("price_rule", "crossing").choice(auction.PRICE_RULES)
    outcome = auction.clear(sides["bids"], sides["asks"], rule)
    return {
        "volume_wh": outcome.volume_wh,
        "price": None if outcome.price is None else float(outcome.price),
        "fills_wh": outcome.fills_wh,
    }


def labelled(element: Node, name: str) -> Node:
    """Have errors name a list's element as well as count it."""
    return Node(element.value, element.source, f"{element.path} ({ascii(name[:80])[1:-1]})")


def _code(node: Node) -> str:
    return node.text().strip().upper()[:40]
