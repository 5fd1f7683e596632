"""The planner on a country's fleet, and against HiGHS. Run as `python -m benchmarks.charging`."""

import json
import random
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict

from gtime.planning.casefile import Case
from gtime.planning.planner import Charger, solve
from tests.support.fleets import linear_programme


def fleet(count: int, w_per_car: int) -> Case:
    """A day from noon, with 40 cars to a substation and a curve that wants them after midnight."""
    draw, stations = random.Random(count), count // 40
    chargers = {
        f"c{n}": Charger(
            f"s{draw.randrange(stations)}",
            draw.choice([3700, 7400, 7400, 11_000]),
            draw.randint(2000, 16_400),
            list(range(draw.randint(5, 12), draw.randint(15, 21))),
        )
        for n in range(count)
    }
    limit_w = {
        f"s{n}": [40 * draw.randint(w_per_car // 2, w_per_car * 3 // 2) for _ in range(24)]
        for n in range(stations)
    }
    need_wh = sum(one.need_wh for one in chargers.values())
    return Case(60, [need_wh // 6 * (12 <= hour < 18) for hour in range(24)], limit_w, chargers)


def command_s(case: Case) -> float:
    document = {
        "slot_minutes": case.slot_minutes,
        "target_wh": case.target_wh,
        "substations": {name: {"limit_w": limits} for name, limits in case.limit_w.items()},
        "chargers": {name: asdict(one) for name, one in case.chargers.items()},
    }
    with tempfile.NamedTemporaryFile("w") as file:
        print(json.dumps(document), file=file, flush=True)
        command = [sys.executable, "-m", "gtime", "charge", "plan", "--json", file.name]
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start


def main() -> int:
    met = True
    for name, w_per_car in (("roomy", 3000), ("congested", 800)):
        seconds = command_s(fleet(115_000, w_per_car))
        gigabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9
        print(f"115,000 {name}: {seconds:.1f} s (10), {gigabytes:.2f} GB (2)", flush=True)
        met &= seconds <= 10 and gigabytes <= 2
    case = fleet(20_000, 3000)
    start = time.perf_counter()
    plan = solve(*case)
    ours = time.perf_counter() - start
    totals = linear_programme(*case)
    theirs = time.perf_counter() - start - ours
    same = totals == (plan.delivered_wh, plan.on_target_wh)
    print(
        f"20,000: {ours:.2f} s, HiGHS {theirs:.1f} s, {theirs / ours:.0f} times (20); same: {same}"
    )
    return 0 if met and same and theirs >= 20 * ours else 1


if __name__ == "__main__":
    sys.exit(main())
