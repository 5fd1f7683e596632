"""Works out what entries would bring about, and enters nothing."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from ..common.progress import Progress, unreported
from ..records.filings import FOREVER, Filing
from .contracts import Contract, Round
from .history import Answer, AnyFiling, Filed, History, Meter, Registers, Selection, SessionRecord
from .list_history import ListHistory


@dataclass(frozen=True)
class News:
    """What a `Round` is told of new entries."""

    since_s: Callable[[Collection[str]], int] = lambda points: FOREVER
    until_s: int = FOREVER

    @classmethod
    def of(cls, filing: Filing) -> Self:
        def since_s(points: Collection[str]) -> int:
            is_theirs = not filing.OF_A_POINT or filing.subject in points
            # The reading on its start also ends the interval before it.
            return max(filing.start - 1, 0) if is_theirs else FOREVER

        return cls(since_s, filing.end)

    def round(self, view: History, now_s: int, progress: Progress) -> Round:
        return Round(view, now_s, self.since_s, progress, self.until_s)


@dataclass(frozen=True)
class Supposed(History):
    """A snapshot of the ledger, and filings that are supposed to follow it."""

    real: History
    supposed: tuple[Filed[Any], ...] = ()

    @classmethod
    def after(cls, snapshot: History) -> Self:
        return cls(snapshot, before=snapshot.before)

    def then(self, filings: Iterable[Filing], now_s: int) -> Self:
        dated = (replace(filing, time=now_s) for filing in filings)
        more = tuple(Filed(position, filing) for position, filing in enumerate(dated, self.before))
        return (
            replace(self, supposed=self.supposed + more, before=self.before + len(more))
            if more
            else self
        )

    @cached_property
    def _real(self) -> History:
        return self.real.as_of(self.before)

    @cached_property
    def _parts(self) -> tuple[History, History]:
        return self._real, ListHistory.of_filings(self.supposed).as_of(self.before)

    def _select(
        self, kinds: Sequence[type[AnyFiling]], selection: Selection
    ) -> list[Filed[AnyFiling]]:
        parts = reversed(self._parts) if selection.newest_first else self._parts
        return [filed for part in parts for filed in part._select(kinds, selection)][
            : selection.limit
        ]

    def _count(self, kinds: Sequence[type[Filing]], first: int) -> int:
        return sum(part._count(kinds, first) for part in self._parts)

    def _current(self, kind: type[AnyFiling]) -> list[AnyFiling]:
        latest = {filing.subject: filing for part in self._parts for filing in part._current(kind)}
        return list(latest.values())

    def _last_start(self, kind: type[Filing], subject: str, end: int) -> int | None:
        return _latest(part._last_start(kind, subject, end) for part in self._parts)

    def _latest_end(self, kind: type[Filing], subject: str, start: int, end: int) -> int | None:
        return _latest(part._latest_end(kind, subject, start, end) for part in self._parts)

    def _values(self, kind: type[Filing], subject: str, name: str, end: int) -> set[str]:
        return {value for part in self._parts for value in part._values(kind, subject, name, end)}

    def _registers(self, point: str, start: int, end: int) -> list[Registers]:
        return self._real._registers(point, start, end)

    def _readings(self, point: str, start: int, end: int, beyond: int) -> list[Registers]:
        return self._real._readings(point, start, end, beyond)

    def _readings_entered(self, point: str, first: int, last: int, beyond: int) -> list[Registers]:
        return self._real._readings_entered(point, first, last, beyond)

    def _last_reading_s(self, point: str, start: int, end: int) -> int | None:
        return self._real._last_reading_s(point, start, end)

    def _last_setback_s(self, point: str, start: int, end: int) -> int | None:
        return self._real._last_setback_s(point, start, end)

    def _meters(self, point: str) -> list[Meter]:
        return self._real._meters(point)

    def _points_of(self, device_kind: str) -> list[str]:
        return self._real._points_of(device_kind)

    def _bodies(self, positions: Sequence[int]) -> list[bytes]:
        return self._real._bodies(positions)

    def _session_records(self, point: str, start: int, end: int) -> list[SessionRecord]:
        return self._real._session_records(point, start, end)

    def _answers(self, point: str, after: int) -> list[Answer]:
        return self._real._answers(point, after)

    def _final_entries(self) -> int:
        return self._real._final_entries()


def carry_on(
    history: Supposed,
    contracts: Iterable[Contract],
    now_s: int,
    news: News,
    progress: Progress = unreported,
) -> Supposed:
    """Return the history with all that the contracts would enter."""
    for contract in contracts:
        for task in contract.due(news.round(contract.view(history), now_s, progress)):
            for step in task:
                view = contract.view(history)
                history = history.then(contract.revise(view, step(view)), now_s)
    return history


def _latest(times: Iterable[int | None]) -> int | None:
    return max((time for time in times if time is not None), default=None)
