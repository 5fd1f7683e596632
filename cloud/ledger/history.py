"""The ledger as rules read it. The database can stand behind it, and so can a list of entries."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Self, TypeVar

from ..records import events, statement
from ..records.encoding import INTEGER_LIMIT
from ..records.events import Outcome, SessionEdge
from ..records.filings import FOREVER, Filing
from ..records.record import Record
from . import rows

AnyFiling = TypeVar("AnyFiling", bound=Filing)

LAST_POSITION = INTEGER_LIMIT - 1


@dataclass(frozen=True)
class Filed(Generic[AnyFiling]):
    position: int
    filing: AnyFiling


class Registers(NamedTuple):
    """A reading. One with no credible date has the time under which it is filed."""

    position: int
    device: int
    time: int
    import_mwh: int
    export_mwh: int
    quality: int
    flags: int = 0
    """The verdict on it when it came."""

    @classmethod
    def of(cls, row: rows.Reading) -> Self:
        time, registers = int(row.time.timestamp()), (row.import_mwh, row.export_mwh)
        return cls(row.position, row.device, time, *registers, row.quality, row.flags)


class Meter(NamedTuple):
    """A device that has or had a point."""

    position: int
    name: str
    id: bytes
    max_power_w: int
    revoked: bool


class SessionRecord(NamedTuple):
    position: int
    device: int
    time: int
    import_mwh: int
    export_mwh: int
    flags: int
    revoked: bool
    edge: SessionEdge

    @classmethod
    def of(cls, row: rows.Event, revoked: bool) -> Self:
        edge = events.session_edge(row.signed_detail)
        time, registers = int(row.time.timestamp()), (row.import_mwh, row.export_mwh)
        return cls(row.position, row.device, time, *registers, row.flags, revoked, edge)


class Answer(NamedTuple):
    """A device's answer to a command."""

    position: int
    time: int
    revoked: bool
    outcome: Outcome

    @classmethod
    def of(cls, row: rows.Event, revoked: bool) -> Self:
        time = int(row.time.timestamp())
        return cls(row.position, time, revoked, events.outcome(row.signed_detail))


class Finality:
    """Stands for the miners' seals, among the things that a contract reads."""


Readable = type[Filing] | type[Registers] | type[SessionRecord] | type[Answer] | type[Finality]


class UndeclaredReadError(Exception):
    """A contract read something that it does not list, and so would miss changes to it."""


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Conditions on filings. One that is None always holds."""

    subject: str | None = None
    position: int | None = None
    after: int | None = None
    starts_from: int | None = None
    starts_before: int | None = None
    ends_after: int | None = None
    ends_by: int | None = None
    newest_first: bool = False
    limit: int | None = None


@dataclass(frozen=True, kw_only=True)
class History(ABC):
    """The entries below the position `before`: all that a rule's result may depend on."""

    before: int = LAST_POSITION
    readable: tuple[Readable, ...] | None = None
    """None for everything."""

    def as_of(self, position: int) -> Self:
        """Return the history as the entry at a position found it."""
        return replace(self, before=min(position, self.before))

    def limited_to(self, readable: Iterable[Readable]) -> Self:
        return replace(self, readable=tuple(readable))

    def filed(
        self, kind: type[AnyFiling], subject: str | None = None, start: int = 0, end: int = FOREVER
    ) -> list[Filed[AnyFiling]]:
        """Return those that overlap a period, in the order in which they were entered."""
        return self.select(kind, Selection(subject=subject, ends_after=start, starts_before=end))

    def all(
        self, kind: type[AnyFiling], subject: str | None = None, start: int = 0, end: int = FOREVER
    ) -> list[AnyFiling]:
        return [filed.filing for filed in self.filed(kind, subject, start, end)]

    def within(
        self, kind: type[AnyFiling], subject: str | None, start: int, end: int
    ) -> list[Filed[AnyFiling]]:
        """Return those that lie wholly in a period, which an index finds at once."""
        period = Selection(subject=subject, starts_from=start, ends_after=start, ends_by=end)
        return self.select(kind, period)

    def starting(self, kind: type[AnyFiling], subject: str, start: int) -> list[AnyFiling]:
        second = Selection(subject=subject, starts_from=start, starts_before=start + 1)
        return [filed.filing for filed in self.select(kind, second)]

    def in_turn(
        self, kind: type[AnyFiling], subject: str, start: int, end: int
    ) -> list[Filed[AnyFiling]]:
        """Of filings that each last until the next starts, return those that may reach a period.

        They are in order of their start, and then of their entry.
        """
        self._require(kind)
        last_start = self._last_start(kind, subject, start)
        first = start if last_start is None else last_start
        period = Selection(subject=subject, starts_from=first, starts_before=end)
        return sorted(self.select(kind, period), key=lambda filed: filed.filing.start)

    def in_force(self, kind: type[AnyFiling], subject: str, time: int) -> AnyFiling | None:
        """Return the last to start by a time. Of two with one start, the later entry holds."""
        started = reversed(self.all(kind, subject, 0, time + 1))
        return max(started, key=lambda filing: filing.start, default=None)

    def recent(self, kind: type[AnyFiling], subject: str, limit: int) -> list[Filed[AnyFiling]]:
        """Return the last ones entered, newest first."""
        return self.select(kind, Selection(subject=subject, newest_first=True, limit=limit))

    def latest(self, kind: type[AnyFiling], subject: str) -> AnyFiling | None:
        return next((filed.filing for filed in self.recent(kind, subject, 1)), None)

    def at(self, kind: type[AnyFiling], position: int) -> AnyFiling | None:
        filings = (filed.filing for filed in self.select(kind, Selection(position=position)))
        return next(filings, None)

    def select(self, kind: type[AnyFiling], selection: Selection) -> list[Filed[AnyFiling]]:
        self._require(kind)
        return self._select([kind], selection)

    def each(self, kinds: Sequence[type[AnyFiling]], at_once: int) -> Iterator[Filed[AnyFiling]]:
        """Yield all in the order of entry, holding only so many at a time."""
        self._require(*kinds)
        last = -1
        while page := self._select(kinds, Selection(after=last, limit=at_once)):
            yield from page
            last = page[-1].position

    def count(self, kinds: Sequence[type[Filing]], first: int = 0) -> int:
        """Count the filings from a position on."""
        self._require(*kinds)
        return self._count(kinds, first)

    def current(self, kind: type[AnyFiling]) -> list[AnyFiling]:
        """Return the latest one of each subject, in the order of subjects."""
        self._require(kind)
        return self._current(kind)

    def latest_end(
        self, kind: type[Filing], subject: str, start: int = 0, end: int = FOREVER
    ) -> int | None:
        """Return where those of a subject's filings end that overlap a period."""
        self._require(kind)
        return self._latest_end(kind, subject, start, end)

    def values(self, kind: type[Filing], subject: str, name: str, end: int = FOREVER) -> set[str]:
        """Return the texts that a field has in those that start before a time."""
        self._require(kind)
        return self._values(kind, subject, name, end)

    def registers(self, point: str, start: int, end: int) -> list[Registers]:
        """Return the unflagged readings of a period, and the nearest beyond each of its ends."""
        self._require(Registers)
        return self._registers(point, start, end)

    def readings(self, point: str, start: int, end: int, beyond: int) -> list[Registers]:
        """Return every reading filed in a period, which is widened by so many credible dates.

        A date on an edge counts among them. The readings are in the order of their entries.
        """
        self._require(Registers)
        return self._readings(point, start, end, beyond)

    def readings_entered(self, point: str, first: int, last: int, beyond: int) -> list[Registers]:
        """Return those from one position to another, and so many more at each end.

        This is slow for a long history, since no index holds readings by position.
        """
        self._require(Registers)
        return self._readings_entered(point, first, last, beyond)

    def last_setback_s(self, point: str, start: int, end: int) -> int | None:
        """Return the latest time of a period under which a reading dated earlier is filed."""
        self._require(Registers)
        return self._last_setback_s(point, start, end)

    def meters(self, point: str) -> list[Meter]:
        """Return them in the order of enrolment."""
        self._require(Registers)
        return self._meters(point)

    def points_of(self, device_kind: str) -> list[str]:
        self._require(Registers)
        return self._points_of(device_kind)

    def last_reading_s(self, point: str, start: int, end: int) -> int | None:
        """Return the time of the newest reading in a period, billable or not."""
        self._require(Registers)
        return self._last_reading_s(point, start, end)

    def record(self, position: int) -> Record:
        """Return the signed record behind a reading or a session's record."""
        return self.records([position])[0]

    def records(self, positions: Sequence[int]) -> list[Record]:
        """The positions must be in order."""
        self._require(Registers)
        entries = map(statement.parse_entry, self._bodies(positions))
        records = [entry for entry in entries if isinstance(entry, Record)]
        if len(records) < len(positions):
            raise LookupError(f"an entry from {positions[0]} on is no record")
        return records

    def session_records(self, point: str, start: int, end: int = FOREVER) -> list[SessionRecord]:
        """Return those dated up to `end`, from the last session that began before `start` on."""
        self._require(SessionRecord)
        return self._session_records(point, start, end)

    def answers(self, point: str, after: int) -> list[Answer]:
        """Return those of the point's devices that follow a position, in order."""
        self._require(Answer)
        return self._answers(point, after)

    def final_entries(self) -> int:
        """Return the position below which every entry is sealed, as of now."""
        self._require(Finality)
        return self._final_entries()

    def _require(self, *kinds: Readable) -> None:
        for kind in kinds:
            if self.readable is not None and not issubclass(kind, self.readable):
                raise UndeclaredReadError(kind.__name__)

    @abstractmethod
    def _select(
        self, kinds: Sequence[type[AnyFiling]], selection: Selection
    ) -> list[Filed[AnyFiling]]: ...

    @abstractmethod
    def _count(self, kinds: Sequence[type[Filing]], first: int) -> int: ...

    @abstractmethod
    def _current(self, kind: type[AnyFiling]) -> list[AnyFiling]: ...

    @abstractmethod
    def _last_start(self, kind: type[Filing], subject: str, end: int) -> int | None: ...

    @abstractmethod
    def _latest_end(self, kind: type[Filing], subject: str, start: int, end: int) -> int | None: ...

    @abstractmethod
    def _values(self, kind: type[Filing], subject: str, name: str, end: int) -> set[str]: ...

    @abstractmethod
    def _registers(self, point: str, start: int, end: int) -> list[Registers]: ...

    @abstractmethod
    def _last_reading_s(self, point: str, start: int, end: int) -> int | None: ...

    @abstractmethod
    def _readings(self, point: str, start: int, end: int, beyond: int) -> list[Registers]: ...

    @abstractmethod
    def _readings_entered(
        self, point: str, first: int, last: int, beyond: int
    ) -> list[Registers]: ...

    @abstractmethod
    def _last_setback_s(self, point: str, start: int, end: int) -> int | None: ...

    @abstractmethod
    def _meters(self, point: str) -> list[Meter]: ...

    @abstractmethod
    def _points_of(self, device_kind: str) -> list[str]: ...

    @abstractmethod
    def _bodies(self, positions: Sequence[int]) -> list[bytes]: ...

    @abstractmethod
    def _session_records(self, point: str, start: int, end: int) -> list[SessionRecord]: ...

    @abstractmethod
    def _answers(self, point: str, after: int) -> list[Answer]: ...

    @abstractmethod
    def _final_entries(self) -> int: ...
