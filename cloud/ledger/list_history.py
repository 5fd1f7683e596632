"""A History that is made from a list of entries, with no database."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from ..records import statement
from ..records.filings import Filing
from ..records.record import Event, Kind
from ..records.statement import Entry, Signed
from . import rows
from .history import Answer, AnyFiling, Filed, History, Meter, Registers, Selection, SessionRecord
from .plausibility import NO_CREDIBLE_DATE, Flag
from .state import State


@dataclass
class _Tables:
    """What `State` derives from the entries, as the database would hold it."""

    bodies: list[bytes] = field(default_factory=list)
    filings: dict[str, list[Filed[Any]]] = field(default_factory=lambda: defaultdict(list))
    readings: dict[str, list[rows.Reading]] = field(default_factory=lambda: defaultdict(list))
    events: list[rows.Event] = field(default_factory=list)
    devices: dict[int, rows.Device] = field(default_factory=dict)
    revoked_at: dict[int, int] = field(default_factory=dict)

    def add(self, entry: Entry, derived: list[rows.Row]) -> None:
        self.bodies.append(entry.envelope.raw)
        for row in derived:
            match row, entry:
                case rows.Filed(), Signed(statement=Filing() as filing):
                    self.filings[filing.TYPE].append(Filed(row.position, filing))
                case rows.Reading(), _:
                    self.readings[row.point].append(row)
                case rows.Event(), _:
                    self.events.append(row)
                case rows.Device(), _:
                    self.devices[row.position] = row
                case rows.Revoked(), _:
                    self.revoked_at[row.device] = row.position


@dataclass(frozen=True)
class ListHistory(History):
    _tables: _Tables
    _final: int

    @classmethod
    def of(cls, entries: Iterable[bytes], final: int | None = None) -> Self:
        """Take a ledger's entries from its first on. Their signatures are not checked here.

        Those below the position `final` count as sealed; by default, all.
        """
        state, derived = State(), _Tables()
        for entry in map(statement.parse_entry, entries):
            derived.add(entry, state.apply(entry))
        return cls(derived, state.position if final is None else final, before=state.position)

    @classmethod
    def of_filings(cls, filings: Iterable[Filed[Any]]) -> Self:
        derived = _Tables()
        for filed in filings:
            derived.filings[filed.filing.TYPE].append(filed)
        return cls(derived, 0)

    def _select(
        self, kinds: Sequence[type[AnyFiling]], selection: Selection
    ) -> list[Filed[AnyFiling]]:
        chosen = [
            filed
            for name in {kind.TYPE for kind in kinds}
            for filed in self._tables.filings[name]
            if filed.position < self.before and _is_selected(filed, selection)
        ]
        chosen.sort(key=lambda filed: filed.position, reverse=selection.newest_first)
        return chosen[: selection.limit]

    def _count(self, kinds: Sequence[type[Filing]], first: int) -> int:
        return len(self._select(kinds, Selection(after=first - 1)))

    def _current(self, kind: type[AnyFiling]) -> list[AnyFiling]:
        latest = {filed.filing.subject: filed.filing for filed in self.select(kind, Selection())}
        return [latest[subject] for subject in sorted(latest)]

    def _last_start(self, kind: type[Filing], subject: str, end: int) -> int | None:
        started = self.select(kind, Selection(subject=subject, starts_before=end))
        return max((filed.filing.start for filed in started), default=None)

    def _latest_end(self, kind: type[Filing], subject: str, start: int, end: int) -> int | None:
        return max((filing.end for filing in self.all(kind, subject, start, end)), default=None)

    def _values(self, kind: type[Filing], subject: str, name: str, end: int) -> set[str]:
        started = self.select(kind, Selection(subject=subject, starts_before=end))
        return {getattr(filed.filing, name) for filed in started}

    def _registers(self, point: str, start: int, end: int) -> list[Registers]:
        billable = [Registers.of(row) for row in self._rows(point) if not row.flags]
        first = max((reading.time for reading in billable if reading.time <= start), default=start)
        last = min((reading.time for reading in billable if reading.time >= end), default=end)
        return [reading for reading in billable if first <= reading.time <= last]

    def _last_reading_s(self, point: str, start: int, end: int) -> int | None:
        times = (int(row.time.timestamp()) for row in self._rows(point))
        return max((time for time in times if start <= time < end), default=None)

    def _readings(self, point: str, start: int, end: int, beyond: int) -> list[Registers]:
        every = list(map(Registers.of, self._rows(point)))
        dates = sorted(reading.time for reading in every if not reading.flags & NO_CREDIBLE_DATE)
        first = min([time for time in dates if time <= start][-beyond:], default=start)
        last = max([time for time in dates if time >= end][:beyond], default=end)
        return [reading for reading in every if first <= reading.time <= last]

    def _readings_entered(self, point: str, first: int, last: int, beyond: int) -> list[Registers]:
        every = self._rows(point)
        earlier, up_to_last = (sum(row.position < at for row in every) for at in (first, last + 1))
        return list(map(Registers.of, every[max(earlier - beyond, 0) : up_to_last + beyond]))

    def _last_setback_s(self, point: str, start: int, end: int) -> int | None:
        set_back = (
            Registers.of(row) for row in self._rows(point) if row.flags & Flag.TIME_BACKWARDS
        )
        return max(
            (reading.time for reading in set_back if start <= reading.time <= end), default=None
        )

    def _meters(self, point: str) -> list[Meter]:
        return [
            Meter(position, device.name, device.id, device.max_power_w, self._is_revoked(position))
            for position, device in self._tables.devices.items()
            if position < self.before and point in device.points
        ]

    def _points_of(self, device_kind: str) -> list[str]:
        enrolled = (device for at, device in self._tables.devices.items() if at < self.before)
        return sorted(
            {point for device in enrolled if device.kind == device_kind for point in device.points}
        )

    def _bodies(self, positions: Sequence[int]) -> list[bytes]:
        return [self._tables.bodies[position] for position in positions]

    def _session_records(self, point: str, start: int, end: int) -> list[SessionRecord]:
        records = [
            SessionRecord.of(row, revoked)
            for row, revoked in self._events(point, Kind.SESSION)
            if row.point == point
        ]
        begun = (
            signed.position for signed in records if signed.edge.begins and signed.time < start
        )
        first = max(begun, default=0)
        return [signed for signed in records if signed.position >= first and signed.time <= end]

    def _answers(self, point: str, after: int) -> list[Answer]:
        return [
            Answer.of(row, revoked)
            for row, revoked in self._events(point, Kind.EVENT)
            if row.position > after and row.signed_detail.get(0) == Event.COMMAND_ANSWERED
        ]

    def _final_entries(self) -> int:
        return self._final

    def _rows(self, point: str) -> list[rows.Reading]:
        return [row for row in self._tables.readings[point] if row.position < self.before]

    def _events(self, point: str, kind: Kind) -> Iterator[tuple[rows.Event, bool]]:
        derived = self._tables
        for row in derived.events:
            if (
                row.position < self.before
                and row.kind == kind
                and point in derived.devices[row.device].points
            ):
                yield row, self._is_revoked(row.device)

    def _is_revoked(self, device: int) -> bool:
        return self._tables.revoked_at.get(device, self.before) < self.before


def _is_selected(filed: Filed[Any], wanted: Selection) -> bool:
    filing = filed.filing
    return (
        wanted.subject in (None, filing.subject)
        and wanted.position in (None, filed.position)
        and (wanted.after is None or filed.position > wanted.after)
        and (wanted.starts_from is None or filing.start >= wanted.starts_from)
        and (wanted.starts_before is None or filing.start < wanted.starts_before)
        and (wanted.ends_after is None or filing.end > wanted.ends_after)
        and (wanted.ends_by is None or filing.end <= wanted.ends_by)
    )
