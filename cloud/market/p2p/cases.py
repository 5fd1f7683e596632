"""Peer-to-peer trade as a JSON document, in and out."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ...common.progress import Progress
from ...inputs.document import Node
from ..documents import Currency
from ..quadratic import Floats
from . import allocation, pricing
from .model import Accounts, Market

MAX_PARTIES = 2000
_LEAST, _MOST = 1e-9, 1e9


def allocate(node: Node) -> dict[str, Any]:
    return _document(allocation.allocate(*read(node)))


def iterate(node: Node, progress: Progress) -> dict[str, Any]:
    market, prices = read(node)
    ceiling = node.optional("ceiling", True).flag()
    kept, trace = pricing.iterate(market, prices, _positive(node["step"]), ceiling, progress)
    return {**_document(kept), "solves": len(trace), "turnover_trace": trace}


def summary(result: dict[str, Any]) -> dict[str, object]:
    lines: dict[str, object] = {
        "Delivered, kWh": f"{result['delivered_kwh']:,.3f}",
        "Lost, kWh": f"{result['loss_kwh']:,.3f}",
        "From the grid, kWh": f"{sum(result['grid_import_kwh']):,.3f}",
        "To the grid, kWh": f"{sum(result['grid_export_kwh']):,.3f}",
        "Buyers pay": f"{sum(result['buyer_pays']):,.2f}",
        "Sellers receive": f"{sum(result['seller_receives']):,.2f}",
        "Operator receives": f"{result['operator']:,.2f}",
    }
    if prices := result["prices"]:
        lines["Prices"] = f"{min(prices):g} to {max(prices):g}"
    if "solves" in result:
        lines["Solves"] = result["solves"]
    return lines


def read(node: Node) -> tuple[Market, Floats]:
    node.beware_typos(
        "demand_kwh",
        "surplus_kwh",
        "prices",
        "retail",
        "feed_in",
        "commission",
        "loss",
        "green",
        "step",
        "ceiling",
        "currency",
    )
    demand, surplus = node["demand_kwh"].elements(), node["surplus_kwh"].elements()
    buyers, sellers = len(demand), len(surplus)
    if buyers + sellers > MAX_PARTIES:
        raise node.refusal(f"has more than the limit of {MAX_PARTIES:,} buyers and sellers")
    if codes := node.get("currency"):
        currency = Currency()
        for code in _each(codes, sellers, "seller"):
            currency.agree(code)
    loss = [
        [_number(given, 0) for given in _each(row, sellers, "seller")]
        if type(row.value) is list
        else [_number(row, 0)] * sellers
        for row in _each(node.optional("loss", 0), buyers, "buyer")
    ]
    market = Market(
        demand_kwh=np.array([_positive(given) for given in demand]),
        surplus_kwh=np.array([_positive(given) for given in surplus]),
        retail=_number(node["retail"]),
        feed_in=_number(node["feed_in"]),
        commission=_number(node.optional("commission", 0), 0),
        loss=np.array(loss).reshape(buyers, sellers),
        green=np.array(
            [_green(given) for given in _each(node.optional("green", 0), buyers, "buyer")]
        ),
    )
    return market, np.array([_number(given) for given in _each(node["prices"], sellers, "seller")])


def _each(node: Node, count: int, party: str) -> list[Node]:
    """One value stands for all."""
    if type(node.value) is not list:
        return [node] * count
    if len(node.value) != count:
        raise node.refusal(f"needs one value for each {party}: {count}, not {len(node.value)}")
    return node.elements()


def _number(node: Node, least: int | None = None) -> float:
    if abs(value := node.real(least)) > _MOST:
        raise node.refusal(f"must be within {_MOST:g} of zero")
    return value


def _positive(node: Node) -> float:
    if (value := _number(node)) < _LEAST:
        raise node.refusal(f"must be above 0 (at least {_LEAST:g}), not {value:g}")
    return value


def _green(node: Node) -> float:
    if (value := _number(node, 0)) >= 1:
        raise node.refusal("must be below 1. Write 5 % as 0.05")
    return value


def _document(accounts: Accounts) -> dict[str, Any]:
    return {key: np.asarray(value).tolist() for key, value in asdict(accounts).items()}
