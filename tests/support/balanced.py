"""Random networks whose flows balance exactly."""

import math
import random


def mesh(size, seed, *, losses=0.05, quirks=True):
    """A lattice with diagonals, in which power mostly runs one way and sometimes in loops."""
    chance = random.Random(seed)
    width = math.isqrt(size) + 1
    lines, surplus = [], [0.0] * size
    for bus in range(size):
        for step, odds in ((1, 0.7), (width, 0.7), (width + 1, 0.1), (1, 0.05)):
            if bus + step < size and chance.random() < odds:
                ends = (bus + step, bus) if chance.random() < 0.15 else (bus, bus + step)
                sent = chance.uniform(1, 100)
                received = sent * (1 - chance.uniform(0, losses))
                if quirks and losses and chance.random() < 0.05:
                    received = chance.choice((0, -1))
                if chance.random() < 0.3:
                    ends, sent, received = ends[::-1], -received, -sent
                surplus[ends[0]] += sent
                surplus[ends[1]] -= received
                tail, head = (f"b{end}" for end in ends)
                lines.append({"from": tail, "to": head, "sent_mw": sent, "received_mw": received})
    buses = []
    for bus, exported in enumerate(surplus):
        own = chance.uniform(0, 20) if chance.random() < 0.2 else 0
        generation, load = max(exported, 0) + own, max(-exported, 0) + own
        if quirks and chance.random() < 0.2:
            generation, load = chance.choice(((0, -exported), (exported, 0)))
        buses.append({"id": f"b{bus}", "generation_mw": generation, "load_mw": load})
        if generation > 0 and chance.random() < 0.7:
            buses[-1]["technology_mw"] = {"solar": generation / 4, "wind": generation / 2}
    return {"buses": buses, "lines": lines}
