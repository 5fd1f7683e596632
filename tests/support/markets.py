"""The markets' reference cases, and their rules in plain fractions to check the fast code by."""

import json
from collections import Counter, defaultdict
from fractions import Fraction
from pathlib import Path

import pytest

from gtime.cli import main


def _levels(orders):
    levels = defaultdict(dict)
    for name, (wh, price) in orders.items():
        levels[price][name] = wh
    return levels


def _fill(orders, volume_wh, dearest_first):
    fills = {}
    for _, level in sorted(_levels(orders).items(), reverse=dearest_first):
        total_wh = sum(level.values())
        taken_wh = min(volume_wh, total_wh)
        quotas = {name: Fraction(wh * taken_wh, total_wh) for name, wh in level.items()}
        spare_wh = taken_wh - sum(map(int, quotas.values()))
        for place, name in enumerate(sorted(level, key=lambda n: (-(quotas[n] % 1), n))):
            fills[name] = int(quotas[name]) + (place < spare_wh)
        volume_wh -= taken_wh
    return fills


def clear_naively(bids, asks, price_rule):
    """Orders are `{id: (wh, price)}`. Return the volume, the price and the fills."""
    buying, selling = _levels(bids), _levels(asks)
    demand_wh, supply_wh, volume_wh = sum(wh for wh, _ in bids.values()), 0, 0
    for price in sorted({*buying, *selling}):
        supply_wh += sum(selling[price].values())
        volume_wh = max(volume_wh, min(demand_wh, supply_wh))
        demand_wh -= sum(buying[price].values())
    fills = _fill(bids, volume_wh, True) | _fill(asks, volume_wh, False)
    if not volume_wh:
        return 0, None, fills
    lows = [price for name, (_, price) in asks.items() if fills[name]]
    highs = [price for name, (_, price) in bids.items() if fills[name]]
    if price_rule == "crossing":
        lows += [price for name, (wh, price) in bids.items() if fills[name] < wh]
        highs += [price for name, (wh, price) in asks.items() if fills[name] < wh]
    return volume_wh, (max(lows) + min(highs)) / 2, fills


def settle_naively(limits, intervals, commission, network_charge, price_rule):
    """Return each member's totals and each interval's volume and price."""
    accounts, results = {name: Counter() for name in limits}, []
    for retail, feed_in, readings in intervals:
        bids, asks = {}, {}
        for name, reading in readings.items():
            max_buy, min_sell = limits[name]
            net_wh = reading[0] - reading[1] if reading else 0
            if net_wh > 0:
                most = retail if max_buy is None else min(max_buy, retail)
                bids[name] = net_wh, (most - network_charge) / (1 + commission)
            elif net_wh < 0:
                asks[name] = -net_wh, feed_in if min_sell is None else max(min_sell, feed_in)
        volume_wh, price, fills = clear_naively(bids, asks, price_rule)
        results.append((volume_wh, price))
        for name, reading in readings.items():
            if reading is None:
                accounts[name]["missing_intervals"] += 1
                continue
            bought, sold = (fills[name] if name in side else 0 for side in (bids, asks))
            taken, given, local = reading[0] - bought, reading[1] - sold, price or 0
            traded = bought * (local * (1 + commission) + network_charge) - sold * local
            accounts[name].update(
                bought_wh=bought,
                sold_wh=sold,
                grid_import_wh=taken,
                grid_export_wh=given,
                amount=(traded + taken * retail - given * feed_in) / 1000,
                grid_only_amount=(reading[0] * retail - reading[1] * feed_in) / 1000,
            )
    return accounts, results


def cases(kind):
    path = Path(__file__).parents[1] / "reference" / "markets" / f"{kind}-cases.json"
    return [pytest.param(case, id=case["name"]) for case in json.loads(path.read_text())["cases"]]


def assert_meets(found, expected, tolerance):
    """Integers are exact, and only the expected keys count."""
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_meets(found[key], value, tolerance)
    elif isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_meets(*pair, tolerance)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=0, abs=tolerance)
    else:
        assert (found, type(found)) == (expected, type(expected))


def run(function, document, folder, *flags):
    path = folder / "input.json"
    path.write_text(json.dumps(document))
    return main(["market", "run", function, str(path), *flags])
