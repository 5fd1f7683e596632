"""From a transaction's reports to its energy. Knows no database, so a receipt can be checked."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

from ...records.filings.ocpp import Report, Sample, Transaction
from .session import Mark, Session

if TYPE_CHECKING:
    from ...ocmf.transaction import Judgement

MAX_POWER_W = 1_000_000
OCMF = b"OCMF|"
_CLOCK_SLACK_S = 60


def is_credible(old: Mark, new: Mark) -> bool:
    """Say whether a register can have gone from one to the other."""
    most_mwh = MAX_POWER_W * (new.time - old.time + _CLOCK_SLACK_S) * 1000 // 3600
    return old.time <= new.time and 0 <= new.import_mwh - old.import_mwh <= most_mwh


def is_over(reports: Sequence[Report]) -> bool:
    return any(report.event in ("ended", "abandoned") for report in reports)


def registers(reports: Sequence[Report]) -> list[Mark]:
    """Return the unsigned values that agree with the first, the last and each other."""
    samples = sorted(
        (sample for report in reports for sample in report.samples),
        key=lambda sample: (sample.time, sample.import_mwh),
    )
    if not samples:
        return []
    first, last = _edge(samples, "begin") or _mark(samples[0]), _edge(samples, "end")
    if last is not None:
        last = last._replace(time=max(last.time, first.time))
        if not is_credible(first, last):
            last = None
    marks = [first]
    for mark in map(_mark, samples):
        fits = last is None or is_credible(mark, last)
        if fits and mark not in (marks[-1], last) and is_credible(marks[-1], mark):
            marks.append(mark)
    return marks if last in (None, marks[-1]) else [*marks, last or first]


def steps(marks: Sequence[Mark]) -> list[tuple[Mark, Mark]]:
    """Pair neighbours so that each pair lasts at least a second, and no energy is dropped."""
    if not marks:
        return []
    first, last = marks[0], marks[-1]
    later = {mark.time: mark for mark in marks if mark.time > first.time}
    if not later and last != first:
        return [(first, last._replace(time=first.time + 1))]
    return list(pairwise([first, *later.values()]))


def session_of(position: int, begun: Transaction, filed: dict[int, Report]) -> Session:
    reports = list(filed.values())
    ended, marks = is_over(reports), registers(reports)
    shown = {*marks[:1], *marks[-1:]}
    evidence = [
        at
        for at, report in filed.items()
        if report.signed or report.event != "updated" or shown & set(map(_mark, report.samples))
    ]
    source = "imported" if marks and (not ended or _shows_energy(reports, marks)) else None
    judgement = _judgement(reports)
    if judgement and (ended or judgement.signature == "invalid"):
        source = None if judgement.energy_wh is None else "signed"
    marks = marks or [Mark(begun.start, 0)]
    if begun.start < marks[0].time:
        marks.insert(0, marks[0]._replace(time=begun.start))
    if ended and (end := _end(reports)) > marks[-1].time:
        marks.append(marks[-1]._replace(time=end))
    if judgement and source == "signed":
        marks = _between(marks, judgement.begin_mwh or 0, judgement.end_mwh or 0)
    account = next((report.account for report in reports if report.account), None)
    return Session(position, begun.subject, marks, ended, source, evidence, account)


def _shows_energy(reports: Sequence[Report], marks: Sequence[Mark]) -> bool:
    """One value is no difference, unless the transaction both began and ended on it."""
    samples = (sample for report in reports for sample in report.samples)
    edges = {sample.edge for sample in samples if sample.import_mwh == marks[0].import_mwh}
    return len(marks) > 1 or {"begin", "end"} <= edges


def _judgement(reports: Sequence[Report]) -> "Judgement | None":
    """Return None where there is nothing to check, or no key to check it with."""
    records = dict.fromkeys(
        record for report in reports for record in report.signed if record.startswith(OCMF)
    )
    key = next((report.meter_key for report in reports if report.signed), None)
    return _judge(tuple(records), key) if records and key else None


@lru_cache(maxsize=256)
def _judge(records: tuple[bytes, ...], key: bytes) -> "Judgement":
    from ...ocmf.transaction import judge

    return judge(records, key)


def _between(marks: Sequence[Mark], begin_mwh: int, end_mwh: int) -> list[Mark]:
    """The signed values fix the energy; the others only say when it flowed."""
    offset = begin_mwh - marks[0].import_mwh
    moved = [Mark(time, min(mwh + offset, end_mwh)) for time, mwh in marks[:-1] or marks]
    return [*moved, Mark(marks[-1].time, end_mwh)]


def _end(reports: Sequence[Report]) -> int:
    """The charger's word comes before our conclusion, however late it arrives."""
    return min((r.event != "ended", r.start) for r in reports if is_over([r]))[1]


def _edge(samples: Sequence[Sample], edge: str) -> Mark | None:
    return next((_mark(sample) for sample in samples if sample.edge == edge), None)


def _mark(sample: Sample) -> Mark:
    return Mark(sample.time, sample.import_mwh)
