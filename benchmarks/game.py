"""The game, suggestions and peer-to-peer prices at size. Run as `python -m benchmarks.game`."""

import sys
import time

import numpy as np

from gtime.market import suggest
from gtime.market.dsm import central, rounds
from gtime.market.dsm.devices import Appliance, Battery
from gtime.market.dsm.model import Game, Player
from gtime.market.p2p import allocation, pricing
from gtime.market.p2p.model import Market

TARGET_S = 60


def community(count: int, marginal: bool) -> Game:
    """Hourly, with three appliances to a home, an evening peak and a battery in every third."""
    draw, hours, players = np.random.default_rng(count), np.arange(24), {}
    for n in range(count):
        appliances = [
            Appliance(
                (hours == draw.choice([8, 12, 17, 18, 19, 19, 20])) * draw.uniform(0.5, 2.4),
                np.zeros(24),
                (hours >= 7) * 2.4,
                draw.uniform(0.4, 0.9),
            )
            for _ in range(3)
        ]
        base_kw = draw.uniform(0.1, 0.2, 24) + 0.5 * np.exp(-((hours - 19) ** 2) / 8)
        half = draw.uniform(1, 5)
        battery = Battery(half, half, half) if n % 3 == 0 else None
        players[f"h{n:03}"] = Player(base_kw, appliances, battery)
    return Game(players, 1, 1, np.zeros(24), marginal)


def game(count: int, marginal: bool) -> bool:
    played, start = community(count, marginal), time.perf_counter()
    outcome = rounds.play(played)
    play_s = time.perf_counter() - start
    least = played.potential(central.solve(played))
    central_s = time.perf_counter() - start - play_s
    print(
        f"{count} homes, {'marginal' if marginal else 'proportional'}: {play_s:.1f} s,"
        f" {play_s / central_s:.0f} times one central programme; {len(outcome.potential) - 1}"
        f" rounds, converged: {outcome.converged}; potential off by"
        f" {outcome.potential[-1] / least - 1:.0e}"
    )
    return outcome.converged and play_s < TARGET_S


def suggestions(count: int) -> None:
    draw = np.random.default_rng(count)
    sun_w = 3000 * np.exp(-((np.arange(48) - 26) ** 2) / 40)
    homes = {
        f"h{n}": suggest.Home(
            (draw.integers(100, 600, 48) - sun_w * (n % 2)).astype(int).tolist(),
            [
                suggest.Appliance(name, 2000, 4, range(14, 48), int(draw.integers(32, 42)), whole)
                for name, whole in [("washer", True), ("dishes", True), ("heater", False)]
            ],
            suggest.Battery(8000, 3000) if n % 3 == 0 else None,
        )
        for n in range(count)
    }
    start = time.perf_counter()
    suggest.day(30, homes, [0] * 48)
    print(f"Suggestions for {count} homes in half hours: {time.perf_counter() - start:.1f} s")


def prices(sellers: int, groups: int) -> None:
    """The published site: 579 homes in groups along a feeder, with up to 5 % lost between them."""
    draw, buyers = np.random.default_rng(sellers), 579 - sellers
    apart = np.abs(draw.integers(groups, size=(buyers, 1)) - draw.integers(groups, size=sellers))
    green = draw.uniform(0, 0.05, buyers) * (draw.random(buyers) < 0.05)
    demand, surplus = draw.uniform(0.2, 0.6, buyers), draw.uniform(0.2, 0.7, sellers)
    market = Market(demand, surplus, 115.63, 57.3218, 0.05, 0.05 * apart / (groups - 1), green)
    opening = draw.uniform(market.feed_in, market.retail, sellers)
    start = time.perf_counter()
    allocation.allocate(market, opening)
    once_s = time.perf_counter() - start
    _, trace = pricing.iterate(market, opening, 1)
    loop_s = time.perf_counter() - start - once_s
    print(
        f"Prices for 579 homes, {sellers} sellers, {groups} groups: {loop_s:.1f} s for"
        f" {len(trace)} solves, {loop_s / once_s:.0f} times the first"
    )


if __name__ == "__main__":
    met = [game(count, marginal) for count in (200, 579) for marginal in (False, True)]
    suggestions(200)
    prices(87, 6)
    prices(347, 6)
    prices(87, 579)
    sys.exit(not all(met))
