"""Seeded histories of a point, in which the meter does all that meters do."""

import random
from dataclasses import dataclass, field
from itertools import pairwise

from tests.support.months import DAY, HOUR, NOVEMBER, QUARTER, correction

START, END = NOVEMBER, NOVEMBER + 2 * DAY
_FAULTS = (
    "reset",
    "wrap",
    "jump",
    "spike",
    "dip",
    "gap",
    "stuck",
    "undated",
    "early",
    "late",
    "ahead",
    "replaced",
)
_CALM = 6
"""Readings between two faults, so that each can be told from the next."""


@dataclass
class Troubles:
    devices: list = field(default_factory=lambda: [[]])
    """For each, the arguments of its records."""
    good: list = field(default_factory=lambda: [[]])
    """For each base, the time and the true lifetime energy at each reading that is sound."""
    faults: list = field(default_factory=list)

    def known_mwh(self, way):
        return sum(base[-1][1][way] - base[0][1][way] for base in self.good if base)

    def steps(self):
        return [(old[-1][0], new[0][0]) for old, new in pairwise(filter(None, self.good))]


def history(seed):
    luck, made = random.Random(seed), Troubles()
    true, offset = [0, 0], [luck.randrange(10**9, 10**10) for _ in range(2)]
    late_s = luck.choice([0, 0, 3, 200])
    fault, lasting, calm = None, 0, _CALM
    for time in range(START - HOUR + late_s, END + HOUR + 1, QUARTER):
        true[luck.random() < 0.3] += luck.randrange(1, 900_000)
        lasting, calm = lasting - 1, calm - 1
        if lasting <= 0:
            fault = None
        if (
            not fault
            and calm <= 0
            and START + HOUR < time < END - 8 * HOUR
            and luck.random() < 0.15
        ):
            made.faults.append(fault := luck.choice(_FAULTS))
            lasting = luck.randrange(1, 12) if fault in ("gap", "stuck", "undated") else 1
            calm = _CALM + lasting
            if fault in ("reset", "wrap", "jump", "replaced"):
                offset = _stepped(fault, offset, true, luck)
                made.good.append([])
                made.devices += [[]] * (fault == "replaced")
                fault = None
        registers = [base + mwh for base, mwh in zip(offset, true, strict=True)]
        if fault is None:
            made.good[-1].append((time, tuple(true)))
        if fault != "gap":
            made.devices[-1].append(_signed(fault, time, registers, luck))
    return made


def corrections(seed, point):
    luck = random.Random(seed)
    effects = [{"scale": "1.5"}, {"scale": "0.333"}, {"swap": True}, {"import_mwh": 7_777_777}]
    periods = (sorted(luck.sample(range(START, END + 1, 300), 2)) for _ in range(luck.randrange(4)))
    return [correction(point, *period, **luck.choice(effects)) for period in periods]


def _stepped(fault, offset, true, luck):
    """A register that is low already would fall too little for a reset to show."""
    if fault == "jump" or (fault != "replaced" and offset[0] < 10**8):
        return [offset[0] + luck.randrange(10**8, 10**10), offset[1]]
    return [-true[0], offset[1]] if fault == "wrap" else [-mwh for mwh in true]


def _signed(fault, time, registers, luck):
    taken, given = registers
    wrong = {
        "spike": {"import_mwh": taken + luck.choice([2_000_000, 10**11])},
        "dip": {"import_mwh": 0, "export_mwh": 0},
        "stuck": {"import_mwh": 0, "export_mwh": 0},
        "undated": {"time": 0, "clock": 2},
        "early": {"time": time - luck.choice([HOUR, DAY // 2, 3000 * DAY, 9000 * DAY])},
        "late": {"time": time + luck.choice([HOUR, DAY // 2, 9 * DAY])},
        "ahead": {"time": 10**12},
    }
    return {"import_mwh": taken, "export_mwh": given, "time": time} | wrong.get(fault, {})
