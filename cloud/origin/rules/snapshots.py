"""The grid operator's snapshots: which are sound, and what they say of a plant and a bus.

numpy and scipy are imported late, so that importing this stays cheap.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

from ...errors import InputError
from ...inputs.document import Node
from ...ledger.history import Filed, History
from ...records.filings.grid import Snapshot
from ...records.filings.origin import HOUR_S

if TYPE_CHECKING:
    from ...grid.snapshot import Shares

_PARTS_OF_AN_HOUR_S = (900, 1200, 1800)


@dataclass(frozen=True)
class Factors:
    """By gross tracing, in millionths, rounded down."""

    reach_ppm: int
    """How much of the plant's output heads for the bus's load."""
    arrival_ppm: int
    """How much of that arrives: the bus's load over its gross load."""
    mix_ppm: dict[str, int]
    """The bus's supply by technology."""


def news(history: History, flows: Node, start: int, end: int, file_hash: bytes) -> Snapshot | None:
    """Check a network, and return its snapshot unless the same flows stand for the same period."""
    from ...grid import flowfiles, snapshot

    check_period(start, end)
    new = snapshot.pack(flowfiles.flows(flows), 0, start, end, file_hash)
    for old in history.all(Snapshot, "", start, end)[-1:]:
        if old == replace(new, time=old.time, file_hash=old.file_hash):
            return None
    _shares(new)  # What cannot be traced must not be stored.
    return new


def check_period(start: int, end: int) -> None:
    if end <= start:
        raise InputError("The period must end after it starts.")
    step = end - start if end - start in _PARTS_OF_AN_HOUR_S else HOUR_S
    if start % step or end % step:
        raise InputError(
            "A snapshot covers whole hours of UTC, or a quarter, third or half of one such hour, "
            "as in 14:00 to 15:00 or 14:20 to 14:40. Give such a period."
        )


def tiling(history: History, start: int, end: int) -> list[Filed[Snapshot]] | None:
    """Return the snapshots that cover an hour, in order of time, or None if there is a hole.

    An entry supersedes every earlier one that it overlaps within the hour. The first and the last
    may reach beyond the hour.
    """
    tiles: list[Filed[Snapshot]] = []
    for new in history.filed(Snapshot, "", start, end):
        since, until = max(new.filing.start, start), min(new.filing.end, end)
        tiles = [old for old in tiles if old.filing.end <= since or old.filing.start >= until]
        tiles.append(new)
    covered = sum(min(filed.filing.end, end) - max(filed.filing.start, start) for filed in tiles)
    return sorted(tiles, key=lambda filed: filed.filing.start) if covered == end - start else None


def factors(snapshot: Snapshot, plant_bus: str, bus: str) -> Factors | None:
    """Return None if a bus is not in the snapshot. A bus that generates nothing reaches none."""
    shares = _shares(snapshot)
    if plant_bus not in shares or bus not in shares:
        return None
    return Factors(shares.reach_ppm(plant_bus, bus), shares.arrival_ppm(bus), shares.mix_ppm(bus))


@lru_cache(maxsize=16)
def _shares(snapshot: Snapshot) -> "Shares":
    from ...grid.snapshot import Shares

    return Shares(snapshot)
