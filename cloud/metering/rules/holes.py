"""The times for which a point has no energy, each with its cause."""

from dataclasses import dataclass
from enum import StrEnum
from itertools import pairwise

from ...common.spans import SLACK_S
from ...ledger import bases, review
from ...ledger.review import Review
from . import timeline
from .timeline import Spans


class Cause(StrEnum):
    NO_READINGS = "no_readings"
    IMPLAUSIBLE_READINGS = "implausible_readings"
    REGISTER_STEP = "register_step"
    DEVICE_CHANGE = "device_change"


@dataclass(frozen=True)
class Hole:
    start: int
    end: int
    cause: Cause
    import_mwh: int | None = None
    export_mwh: int | None = None
    """What the registers show, where they rise too quickly to be believed but never fall."""


def find(found: Spans, reviewed: Review, start: int, end: int) -> list[Hole]:
    covered = sorted(span[:2] for listed in found.values() for span in listed)
    return [
        _explained(since, until, reviewed)
        for since, until in timeline.between(covered, start, end)
        if until - since > SLACK_S
    ]


def _explained(start: int, end: int, reviewed: Review) -> Hole:
    before = [base[-1] for base in reviewed.bases if base[-1].time <= start + SLACK_S]
    after = [base[0] for base in reviewed.bases if base[0].time >= end - SLACK_S]
    if before and after and before[-1].device != after[0].device:
        return Hole(start, end, Cause.DEVICE_CHANGE)
    inside = [
        reading for reading in reviewed.readings if start - SLACK_S <= reading.time <= end + SLACK_S
    ]
    left_out = [reading for reading in inside if reading.position not in reviewed.counted]
    dated = list(filter(review.is_dated, inside))
    rises_throughout = all(
        old.device == new.device and bases.follows(old, new) for old, new in pairwise(dated)
    )
    if sum(map(review.is_dated, left_out)) >= bases.IN_A_ROW and rises_throughout:
        taken, given = (
            dated[-1].import_mwh - dated[0].import_mwh,
            dated[-1].export_mwh - dated[0].export_mwh,
        )
        return Hole(start, end, Cause.IMPLAUSIBLE_READINGS, taken, given)
    if before and after:
        return Hole(start, end, Cause.REGISTER_STEP)
    # A device signs a reading as it starts, before it knows the time.
    are_bad = len(left_out) >= bases.IN_A_ROW or any(map(review.is_dated, left_out))
    return Hole(start, end, Cause.IMPLAUSIBLE_READINGS if are_bad else Cause.NO_READINGS)
