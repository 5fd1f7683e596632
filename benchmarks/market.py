"""Settlement at size, beside plain fractions. Run as `python -m benchmarks.market`."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from gtime.market.auction import Wh
from gtime.market.settlement import MISSING, Books
from tests.support.markets import settle_naively

MONTH = 31 * 96
COMMISSION, NETWORK_CHARGE = "0.05", "0.0191"


def limits(count: int) -> dict[str, tuple[str, str]]:
    """Every member has its own."""
    prices = np.random.default_rng(1).uniform((0.12, -0.02), (0.35, 0.15), (count, 2))
    return {f"m{n:05}": (f"{buy:.6f}", f"{sell:.6f}") for n, (buy, sell) in enumerate(prices)}


def intervals(count: int, length: int) -> Iterator[tuple[str, str, Wh, Wh]]:
    """Every interval trades and has its own prices, some negative. 1% of readings are missing."""
    draw = np.random.default_rng(2)
    for _ in range(length):
        net_wh = draw.integers(-1500, 2000, count)
        taken = np.where(draw.random(count) < 0.01, MISSING, np.maximum(net_wh, 0))
        retail, feed_in = draw.uniform((0.18, -0.05), (0.4, 0.1))
        yield f"{retail:.5f}", f"{feed_in:.5f}", taken, np.maximum(-net_wh, 0)


def readings(names: list[str], taken: Wh, given: Wh) -> dict[str, list[int] | None]:
    pairs = np.column_stack([taken, given]).tolist()
    return {name: None if p[0] == MISSING else p for name, p in zip(names, pairs, strict=True)}


def books_s(count: int) -> float:
    members = limits(count)
    began = time.perf_counter()
    books = Books(list(members), Fraction(COMMISSION), Fraction(NETWORK_CHARGE), "midpoint")
    for name, (buy, sell) in members.items():
        books.set_limits(name, Fraction(buy), Fraction(sell))
    for retail, feed_in, taken, given in intervals(count, MONTH):
        books.clear(Fraction(retail), Fraction(feed_in), taken, given)
    books.close(Fraction(1, 100))
    return time.perf_counter() - began


def naive_s(count: int, sample: int = 10) -> float:
    """Scaled to a month from a sample of intervals."""
    members = {name: tuple(map(Fraction, pair)) for name, pair in limits(count).items()}
    some = [
        (Fraction(retail), Fraction(feed_in), readings(list(members), taken, given))
        for retail, feed_in, taken, given in intervals(count, sample)
    ]
    began = time.perf_counter()
    settle_naively(members, some, Fraction(COMMISSION), Fraction(NETWORK_CHARGE), "midpoint")
    return (time.perf_counter() - began) * MONTH / sample


def command(*arguments: str) -> str:
    began = time.perf_counter()
    line = [sys.executable, "-m", "gtime", "market", *arguments, "--json"]
    child = subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"gtime market {arguments[0]} failed")
    return f"{time.perf_counter() - began:.1f} s, {usage.ru_maxrss / 1024:.0f} MiB"


def settle_command(count: int) -> str:
    members = {name: {"max_buy": b, "min_sell": s} for name, (b, s) in limits(count).items()}
    head = {"members": members, "commission": COMMISSION, "network_charge": NETWORK_CHARGE}
    with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
        # Written piece by piece, since a child's peak memory starts from its parent's.
        file.write(json.dumps(head)[:-1] + ', "intervals": [')
        for n, (retail, feed_in, taken, given) in enumerate(intervals(count, MONTH)):
            start = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(1_767_225_600 + 900 * n))
            interval = {"start": start, "retail": retail, "feed_in": feed_in}
            whole = interval | {"readings": readings(list(members), taken, given)}
            file.write("," * bool(n) + json.dumps(whole))
        file.write("]}")
        file.flush()
        return command("run", "settle", file.name)


def main() -> None:
    baseline_s = naive_s(1000)
    print(f"A month of quarter hours, 1,000 members, plain fractions: {baseline_s:.0f} s")
    for count in (1000, 3000, 10_000):
        taken_s = books_s(count)
        ratio = baseline_s * count / 1000 / taken_s
        print(f"{count:,} members: {taken_s:.1f} s, {ratio:.0f} times as fast per member")
    print("market run settle, 1,000 members (target 30 s, 1 GB):", settle_command(1000))
    year = "simulate", "--homes", "579"
    one = command(*year, "--solar", "0.3", "--commission", "0.05")
    print("market simulate, 579 homes, one year (target 60 s):", one)
    print("market simulate, 579 homes, nine scenarios:", command(*year))


if __name__ == "__main__":
    main()
