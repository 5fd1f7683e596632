"""Random networks, and PYPOWER's cases as MATPOWER files."""

import numpy as np

from gtime.grid.network import Branch, Bus, Participant


def mesh(seed, size, *, transformers=True, prefix=""):
    """Return buses, lines, generators and loads: a grid with loops that can carry its load."""
    random = np.random.default_rng(seed)
    pick, width = random.uniform, max(2, round(size**0.5))
    names = [f"{prefix}{n}" for n in range(size)]
    buses = [Bus(names[0], "slack", 1.02)] + [
        Bus(name, "pv" if n % 7 == 3 else "pq", 1.02, pick(0, 0.1), pick(-1, 1) * (n % 2))
        for n, name in enumerate(names[1:], 1)
    ]
    ends = [(n - 1, n) for n in range(1, size) if n % width]
    ends += [(n - width, n) for n in range(width, size) if n % width == 0 or pick() < 0.4]
    lines = [
        Branch(
            f"{names[a]}-{names[b]}",
            names[a],
            names[b],
            pick(0.002, 0.02),
            pick(0.02, 0.08),
            pick(0, 0.02),
            *((pick(0.97, 1.03), pick(-2, 2)) if transformers and pick() < 0.2 else (1.0, 0.0)),
            pick(0, 100),
        )
        for a, b in ends
    ]
    generators = [Participant(f"G{names[0]}", names[0], None, None)] + [
        Participant(f"G{name}", name, pick(32, 38), None) for name in names[3::7]
    ]
    loads = [Participant(f"L{name}", name, pick(1, 9), pick(-1, 3)) for name in names]
    return buses, lines, generators, loads


def as_matpower(case):
    text = f"function mpc = example\nmpc.version = '2';\nmpc.baseMVA = {case['baseMVA']};\n"
    for name in ("bus", "gen", "branch"):
        rows = "".join("\t".join(map(repr, row)) + ";\n" for row in case[name].tolist())
        text += f"mpc.{name} = [\n{rows}];\n"
    return text
