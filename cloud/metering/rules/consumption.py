"""A point's energy for a billing system: by owner, with the registers that it lies between."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

from ...common.spans import SLACK_S, Source
from ...ledger import corrections, review
from ...ledger.history import History, Meter, Registers
from . import energy, points, timeline
from .energy import Flow


@dataclass(frozen=True)
class Register:
    time: int
    import_mwh: int
    export_mwh: int


@dataclass(frozen=True)
class Consumption:
    point: str
    owner: str | None
    """None unless one account had the point throughout."""
    start: int
    end: int
    import_mwh: int | None
    export_mwh: int | None
    source: Source
    complete: bool
    opening: Register | None
    closing: Register | None
    """The first and the last reading that counts. Their difference need not be the energy."""
    device: str | None
    device_ids: list[str]


def of_point(
    history: History, point: str, edges: Sequence[int], *, per_owner: bool
) -> list[Consumption]:
    owners = points.owners(history, point)
    if per_owner:
        moves = {time for _, held in owners for time in held if edges[0] < time < edges[-1]}
        edges = sorted({*edges, *moves})
    if corrections.is_first_edition(history):
        flows = energy.series(history, point, edges)
        reviewed = review.of_period(history, point, edges[0], edges[-1])
    else:
        counted = timeline.of_point(history, point, edges)
        flows, reviewed = energy.of_spans(counted.spans, edges), counted.review
    good = sorted((reading for base in reviewed.bases for reading in base), key=attrgetter("time"))
    meters = {meter.position: meter for meter in history.meters(point)}
    rows = []
    for flow in flows:
        owner = next(
            (name for name, (since, until) in owners if since <= flow.start and flow.end <= until),
            None,
        )
        rows.append(_row(point, owner, flow, _within(good, flow.start, flow.end), meters))
    return rows


def _within(good: list[Registers], start: int, end: int) -> list[Registers]:
    """Return those of a period, with the one that counts as on each of its edges."""
    first = bisect_left(good, start, key=attrgetter("time"))
    after = bisect_right(good, end, key=attrgetter("time"))
    if first and _is_nearer(good[first - 1], good[first : first + 1], start):
        first -= 1
    if after < len(good) and _is_nearer(good[after], good[after - 1 : after], end):
        after += 1
    return good[first:after]


def _is_nearer(outside: Registers, inside: list[Registers], edge: int) -> bool:
    distance = abs(outside.time - edge)
    return distance <= SLACK_S and all(distance < abs(reading.time - edge) for reading in inside)


def _row(
    point: str, owner: str | None, flow: Flow, inside: list[Registers], meters: dict[int, Meter]
) -> Consumption:
    ends = [Register(r.time, r.import_mwh, r.export_mwh) for r in inside[:1] + inside[-1:]]
    used = [meters[device] for device in sorted(set(map(attrgetter("device"), inside)))]
    return Consumption(
        point=point,
        owner=owner,
        **flow.describe(),
        opening=ends[0] if ends else None,
        closing=ends[1] if ends else None,
        device=used[-1].name if used else None,
        device_ids=[meter.id.hex() for meter in used],
    )
