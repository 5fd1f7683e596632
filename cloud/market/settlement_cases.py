"""Reads members and metered intervals from a document, and reports their settlement."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

from ..common.progress import Progress
from ..inputs.document import Node
from .auction import PRICE_RULES, Wh
from .documents import Currency, labelled
from .settlement import MISSING, Books

_KEYS = ("members", "intervals", "commission", "network_charge", "price_rule", "minor_unit")
_NO_READING = (MISSING, 0)
_TOO_MANY_WH = 10**18


def run(node: Node, progress: Progress) -> dict[str, Any]:
    node.beware_typos(*_KEYS, "currency")
    currency = Currency()
    currency.check(node)
    members = node["members"].members()
    books = _books(node, members, currency)
    minor_unit = node.optional("minor_unit", "0.01")
    if minor_unit.fraction() <= 0:
        raise minor_unit.refusal("must be above 0, such as 0.01")

    entries, results = node["intervals"].elements(), []
    starts: dict[datetime | str, str] = {}
    for entry in entries:
        interval = _dated(entry, starts)
        interval.beware_typos("start", "retail", "feed_in", "readings", "currency")
        currency.check(interval)
        prices = interval["retail"].fraction(), interval["feed_in"].fraction()
        cleared = books.clear(*prices, *_readings(interval["readings"], members))
        results.append({"volume_wh": cleared.volume_wh, "price": _number(cleared.price)})
        progress(len(results), len(entries))

    settled = books.close(minor_unit.fraction())
    return {
        "intervals": results,
        "members": {
            name: {key: _number(value) for key, value in asdict(account).items()}
            for name, account in settled.members.items()
        },
        "grid": float(settled.grid),
        "network": float(settled.network),
        "operator": float(settled.operator),
        "accounts_minor": {
            "grid": settled.grid_minor,
            "network": settled.network_minor,
            "operator": settled.operator_minor,
        },
    }


def _books(node: Node, members: Mapping[str, Node], currency: Currency) -> Books:
    books = Books(
        list(members),
        node.optional("commission", 0).fraction(0),
        node.optional("network_charge", 0).fraction(),
        node.optional("price_rule", "midpoint").choice(PRICE_RULES),
    )
    for name, member in members.items():
        if member.value is not None:
            currency.check(member.beware_typos("max_buy", "min_sell", "currency"))
            limits = member.get("max_buy"), member.get("min_sell")
            books.set_limits(name, *(limit.fraction() if limit else None for limit in limits))
    return books


def _dated(interval: Node, starts: dict[datetime | str, str]) -> Node:
    """Refuse a start that was seen before, however it is spelled. Without an offset it is UTC."""
    if (start := interval.get("start")) is None:
        return interval
    key: datetime | str = start.text()
    with suppress(ValueError):
        time = datetime.fromisoformat(start.text().strip().upper())
        key = time.replace(tzinfo=time.tzinfo or UTC)
    if key in starts:
        raise interval.refusal(
            f"repeats the start {start.text()[:40]!a} of {starts[key]}. "
            "Give each interval once, and local times with their offset"
        )
    starts[key] = interval.path
    return labelled(interval, start.text())


def _readings(node: Node, members: Mapping[str, Node]) -> tuple[Wh, Wh]:
    """A member who is left out has no reading."""
    given = node.value
    if not _is_plain(given) or not given.keys() <= members.keys():
        given = {
            name: _reading(reading, name in members) for name, reading in node.members().items()
        }
    pairs = [given.get(name) or _NO_READING for name in members]
    flat = np.fromiter(chain.from_iterable(pairs), np.int64, 2 * len(pairs))
    return flat[::2], flat[1::2]


def _is_plain(readings: Any) -> bool:
    """Spare the usual file the careful reading, which is many times slower."""
    if type(readings) is not dict:
        return False
    pairs = [pair for pair in readings.values() if pair is not None]
    if set(map(type, pairs)) != {list} or set(map(len, pairs)) != {2}:
        return False
    values = list(chain.from_iterable(pairs))
    return set(map(type, values)) == {int} and min(values) >= 0 and max(values) < _TOO_MANY_WH


def _reading(node: Node, is_member: bool) -> list[int] | None:
    if not is_member:
        raise node.refusal("is not among the members. Add it there, or correct the name")
    if node.value is None:
        return None
    if len(pair := node.elements()) != 2:
        raise node.refusal("must be [import Wh, export Wh], or null if it is missing")
    return [register.whole() for register in pair]


def _number(value: Fraction | int | None) -> float | int | None:
    return float(value) if isinstance(value, Fraction) else value
