"""What each charger may be drawing, given what it was told and what it has answered."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...ledger.history import Filed, History, Selection
from ...records.filings.charging import Outlet, Reply, Schedule, Step
from . import timetable
from .timetable import GUARD_S, TICKS

SILENT_AFTER_S = 120
_REMEMBERED = 20
_DRAW_STEP_MA = 1_000


class Draw(NamedTuple):
    """What a connector last reported, in its highest phase."""

    time: int
    current_ma: int


@dataclass(frozen=True)
class Sent:
    schedule: Schedule
    obeyed: bool | None
    """None while it has not answered."""
    answered_s: int


@dataclass(frozen=True)
class Control:
    outlet: Outlet
    sent: list[Sent]
    """Oldest first."""
    now_s: int
    excess_ma: int
    """What it was measured to draw, if that is more than it was told; else 0."""

    @property
    def last(self) -> Sent | None:
        return self.sent[-1] if self.sent else None

    @property
    def is_beyond_control(self) -> bool:
        """It has not obeyed for a while, or draws more than it accepted."""
        waiting = self.sent[self._settled(0) + 1 :]
        overdue = bool(waiting) and waiting[0].schedule.time + SILENT_AFTER_S < self.now_s
        return overdue or bool(self.excess_ma)

    def envelope_ma(self, first: int) -> list[int]:
        """Return the most that it may draw in each tick, whichever schedule holds."""
        settled = self._settled(GUARD_S)
        floor = self.outlet.max_ma if settled < 0 else self.outlet.safe_ma
        possible = [
            timetable.levels(sent.schedule.steps, first)
            for sent in self.sent[max(settled, 0) :]
            if sent.obeyed is not False
        ]
        return list(map(max, zip([max(floor, self.excess_ma)] * TICKS, *possible, strict=True)))

    def _settled(self, age_s: int) -> int:
        """Return the index of the last schedule obeyed at least this long ago, or -1."""
        since = self.now_s - age_s
        obeyed = (n for n, sent in enumerate(self.sent) if sent.obeyed and sent.answered_s <= since)
        return max(obeyed, default=-1)


def of_outlet(history: History, outlet: Outlet, now_s: int, draw: Draw | None) -> Control:
    recent = history.recent(Schedule, outlet.subject, _REMEMBERED)[::-1]
    sent = _with_answers(history, outlet.subject, recent, now=True)
    time, drawn_ma = draw or (0, 0)
    obeyed = in_force(sent)
    told_ma = outlet.max_ma
    if obeyed and obeyed[0].start <= time - GUARD_S:
        told_ma = timetable.highest_ma(obeyed, time - GUARD_S, time + 1)
    too_much = drawn_ma > max(told_ma, outlet.safe_ma) * 11 // 10 + _DRAW_STEP_MA
    rounded_up_ma = drawn_ma + -drawn_ma % _DRAW_STEP_MA
    return Control(outlet, sent, now_s, rounded_up_ma if too_much else 0)


def in_force(sent: Sequence[Sent]) -> list[Step]:
    return timetable.spliced(
        [(told.answered_s, told.schedule.steps) for told in sent if told.obeyed]
    )


def obeyed_in(history: History, point: str, start: int, end: int) -> list[Step]:
    """Return the steps that held in a period, by the charger's own answers."""
    earliest = min(
        (schedule.start for schedule in history.all(Schedule, point, start, end)), default=start
    )
    filed = history.filed(Schedule, point, min(earliest, start), end)
    return in_force(_with_answers(history, point, filed, now=False))


def _with_answers(
    history: History, point: str, schedules: Sequence[Filed[Schedule]], *, now: bool
) -> list[Sent]:
    """With `now`, count only what the present charger still holds."""
    if not schedules:
        return []
    after = schedules[0].position
    heard = [
        (answer.position, answer.outcome.number, answer.outcome.is_done, answer.time)
        for answer in history.answers(point, after)
        if not (now and answer.revoked)
    ]
    heard += [
        (reply.position, reply.filing.number, reply.filing.accepted, reply.filing.time)
        for reply in history.select(Reply, Selection(subject=point, after=after))
    ]
    answers: dict[int | None, tuple[bool | None, int]] = {}
    for _, number, obeyed, time in sorted(heard):
        was_obeyed = number in answers and answers[number][0]
        if not was_obeyed:
            answers[number] = (obeyed, time)
        elif not obeyed and now:  # It has restarted, and holds none of them any longer.
            answers = dict.fromkeys(answers, (False, time))
    return [Sent(sent.filing, *answers.get(sent.filing.number, (None, 0))) for sent in schedules]
