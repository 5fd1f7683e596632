"""The grid operator's snapshots: entering them, and what they say of a plant and a bus.

numpy and scipy are imported late, so that importing this stays cheap.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

from ..errors import InputError
from ..inputs.document import Node
from ..ledger.filings import Filed, Past
from ..ledger.store import Writer
from ..records.filings.grid import Snapshot
from ..records.filings.origin import HOUR_S

if TYPE_CHECKING:
    from ..grid.snapshot import Shares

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


def enter(writer: Writer, inputs: Node, start: int, end: int, file_hash: bytes) -> bool:
    """Check a network and enter it, unless the same flows already stand for the same period."""
    from ..grid import flowfiles, snapshot

    check_period(start, end)
    new = snapshot.pack(flowfiles.flows(inputs), writer.now_s, start, end, file_hash)
    for old in writer.past().all(Snapshot, "", start, end)[-1:]:
        if old == replace(new, time=old.time, file_hash=old.file_hash):
            return False
    _shares(new)  # What cannot be traced must not be stored.
    writer.declare(new)
    return True


def check_period(start: int, end: int) -> None:
    if end <= start:
        raise InputError("The period must end after it starts.")
    step = end - start if end - start in _PARTS_OF_AN_HOUR_S else HOUR_S
    if start % step or end % step:
        raise InputError(
            "A snapshot covers whole hours of UTC, or a quarter, third or half of one such hour, "
            "as in 14:00 to 15:00 or 14:20 to 14:40. Give such a period."
        )


def each(past: Past) -> Iterator[Filed[Snapshot]]:
    """Yield all in the order of entry, one at a time, since a year of them can be gigabytes."""
    query = "SELECT position FROM filings WHERE type = %s ORDER BY position"
    for (position,) in past.connection.execute(query, [Snapshot.TYPE]).fetchall():
        if found := past.at(Snapshot, position):
            yield Filed(position, found)


def tiling(past: Past, start: int, end: int) -> list[Filed[Snapshot]] | None:
    """Return the snapshots that cover an hour, in order of time, or None if there is a hole.

    An entry supersedes every earlier one that it overlaps within the hour. The first and the last
    may reach beyond the hour.
    """
    standing: list[Filed[Snapshot]] = []
    for new in past.filed(Snapshot, "", start, end):
        since, until = max(new.filing.start, start), min(new.filing.end, end)
        standing = [old for old in standing if old.filing.end <= since or old.filing.start >= until]
        standing.append(new)
    covered = sum(min(one.filing.end, end) - max(one.filing.start, start) for one in standing)
    return sorted(standing, key=lambda one: one.filing.start) if covered == end - start else None


def factors(snapshot: Snapshot, plant_bus: str, bus: str) -> Factors | None:
    """Return None if a bus is not in the snapshot. A bus that generates nothing reaches none."""
    shares = _shares(snapshot)
    if plant_bus not in shares or bus not in shares:
        return None
    return Factors(shares.reach_ppm(plant_bus, bus), shares.arrival_ppm(bus), shares.mix_ppm(bus))


@lru_cache(maxsize=16)
def _shares(snapshot: Snapshot) -> "Shares":
    from ..grid.snapshot import Shares

    return Shares(snapshot)
