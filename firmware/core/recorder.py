"""Turns registers and events into chained payloads in the journal, and keeps registers saved."""

from core import cbor, record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.clock import Clock
    from core.journal import Journal, State
    from core.seams import Board

LAST_TIME = 0  # Keys of the journal's state. A point's registers are under its name.
_FULL = 1

_SAVE_SOON_MWH = 100_000
_SAVE_SOON_MS = 5 * 60_000
_SAVE_ANYWAY_MS = 15 * 60_000


class Registers:
    """A point's lifetime energy, and its quality since the point's last record."""

    def __init__(self, point: str, import_mwh: int, export_mwh: int) -> None:
        self.point = point
        self.import_mwh = import_mwh
        self.export_mwh = export_mwh
        self.quality = 0
        self.recorded_quality = 0
        """The quality of all records since someone last cleared this."""

    def pair(self) -> list[int]:
        return [self.import_mwh, self.export_mwh]


class Recorder:
    def __init__(
        self, board: "Board", journal: "Journal", clock: "Clock", geo: list[int] | None
    ) -> None:
        self._board = board
        self._journal = journal
        self._clock = clock
        self._geo = geo
        self._written_ms: dict[str, int] = {}
        self.points: list[Registers] = []

    def open_point(self, point: str) -> Registers:
        registers = Registers(point, *self._journal.state.get(point, (0, 0)))
        if point in self._journal.state:
            registers.quality = record.RESTARTED
        self.points.append(registers)
        self._written_ms[point] = 0
        return registers

    def write(
        self,
        kind: int,
        registers: Registers,
        detail: dict[int, object] | None = None,
        *,
        time_s: int | None = None,
        changes: "State | None" = None,
        reserved: bool = False,
    ) -> bool:
        """Journal a record together with `changes`, or return False if flash cannot take it."""
        journal = self._journal
        if not journal.has_room(reserved):
            if not reserved and not journal.state.get(_FULL):
                self.event(record.JOURNAL_FULL, changes={_FULL: True}, reserved=True)
            return False
        if time_s is None:
            time_s = self._clock.unix_ms() // 1000
        payload: dict[int, object] = {
            record.KIND: kind,
            record.SEQUENCE: journal.next_sequence,
            record.PREVIOUS: journal.head,
            record.GEO: self._geo,
            record.TIME: [time_s, self._clock.state()],
            record.POINT: registers.point,
            record.MAC: self._board.mac,
            record.ENERGY: registers.pair(),
            record.QUALITY: registers.quality,
        }
        if detail:
            payload[record.DETAIL] = detail
        state: State = {LAST_TIME: time_s, registers.point: registers.pair()}
        if not reserved and journal.state.get(_FULL):
            state[_FULL] = False
        state.update(changes or {})
        try:
            journal.append(cbor.encode(payload), state)
        except OSError as error:
            return self._fail(error)
        registers.recorded_quality |= registers.quality
        registers.quality = 0
        self._written_ms[registers.point] = self._clock.uptime_ms
        return True

    def event(
        self,
        code: int,
        *facts: object,
        registers: Registers | None = None,
        changes: "State | None" = None,
        reserved: bool = False,
    ) -> bool:
        """Journal an event, whose facts take the detail keys from 1. See `write`."""
        detail: dict[int, object] = dict(enumerate((code,) + facts))
        registers = registers or self.points[0]
        return self.write(record.EVENT, registers, detail, changes=changes, reserved=reserved)

    def save(self, changes: "State") -> bool:
        """Store state without a record, or return False if flash cannot take it."""
        try:
            self._journal.append(None, changes)
        except OSError as error:
            return self._fail(error)
        return True

    def save_registers_if_due(self) -> None:
        """Bound both what a power cut loses and how often flash is written."""
        now_ms = self._clock.uptime_ms
        for registers in self.points:
            waited_ms = now_ms - self._written_ms[registers.point]
            if waited_ms < _SAVE_SOON_MS:
                continue
            unsaved_mwh = sum(registers.pair()) - sum(self._journal.state.get(registers.point, ()))
            if unsaved_mwh >= (_SAVE_SOON_MWH if waited_ms < _SAVE_ANYWAY_MS else 1):
                self.save({registers.point: registers.pair()})
                self._written_ms[registers.point] = now_ms

    def _fail(self, error: OSError) -> bool:
        self._board.log("the journal could not be written: " + repr(error))
        return False
