"""Reads a book of orders from a document, and reports how it clears."""

from typing import Any

from ..inputs.document import Node
from . import auction
from .documents import Currency, labelled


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
