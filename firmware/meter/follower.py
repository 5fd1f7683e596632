"""Follows another meter's totals without believing any one of them.

The point's registers are that meter's totals plus an offset, which is kept in the journal. So what
it counted while this device was off is still there to be booked, and only a change of meter,
or netting, changes the offset.

Totals come in runs: from one meter, without silence, never falling, never rising faster than
`max_power_w`. A passing zero or spike is a run of its own, and too short to be believed.
"""

from core.clock import UNKNOWN
from core.digest import sha256
from meter.copied import CopiedPoint

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.device import Device
    from core.journal import State
    from core.seams import Board
    from core.settings import Section

_SHORTEST_RUN = 3
_STEP_MWH = 100_000  # Meters show their totals in steps, so this much may come at once.
_RESOLUTION_MWH = 1_000
_JUMP_HOLDS_MS = 30_000
_RESET_HOLDS_MS = 5 * 60_000
_WAITED_OUT_MWH = 1_000_000  # Up to this, a fall is no reset: the meter has to make it up.
_FIRST_READING_WITHIN_MS = 60_000


class _Run:
    def __init__(self, meter: bytes, totals: list[int], now_ms: int) -> None:
        self.meter = meter
        self.first = self.last = totals
        self.began_ms = self.last_ms = now_ms
        self.length = 1


class Follower(CopiedPoint):
    def __init__(
        self, name: str, settings: "Section", board: "Board", device: "Device", silent_ms: int
    ) -> None:
        super().__init__(name, settings, device)
        self._log = board.log
        self._silent_after_ms = silent_ms
        self._step_mwh = _STEP_MWH
        self._resolution_mwh = _RESOLUTION_MWH
        self._nets = settings.flag("net_phases")
        self._way: int | None = None  # Of the last energy that was netted: 0 import, 1 export.
        self._key = "\0" + name  # Of the journal's state, where `name` itself has the registers.
        stored = device.journal.state.get(self._key, (b"", [0, 0], 0))
        self._meter: bytes = stored[0]
        self._offsets: list[int] = stored[1]
        self._booked_before_boot_s: int = stored[2]
        self._booked_ms: int | None = None
        self._run: _Run | None = None
        self._owes_reading = False
        self._heard: list[tuple[bytes, list[int], dict[int, list[int]]]] = []

    def step(self) -> None:
        super().step()
        while self._heard:
            self._weigh(*self._heard.pop(0))
        if self._clock.uptime_ms - (self._booked_ms or 0) > self._silent_after_ms:
            self.fault()
        if self._owes_reading:
            self.write_reading(self._clock.unix_ms() // 1000)

    def write_reading(self, time_s: int) -> None:
        """After a start, wait for the meter: what it counted meanwhile belongs in this reading."""
        unheard = self._booked_ms is None
        self._owes_reading = unheard and self._clock.uptime_ms < _FIRST_READING_WITHIN_MS
        if self._owes_reading:
            return
        if unheard:
            self.fault()
        super().write_reading(time_s)

    def hear(self, identity: bytes, totals: list[int], values: dict[int, list[int]]) -> None:
        """Take the meter's import and export in mWh, and its other values by detail key.

        They wait for `step`, since weighing them may write to flash, and here the stack is deep.
        """
        self._heard.append((identity, totals, values))

    def _weigh(self, identity: bytes, totals: list[int], values: dict[int, list[int]]) -> None:
        now_ms = self._clock.uptime_ms
        meter = sha256(identity)[:8]
        run = self._run
        if run is None or not self._continues(run, meter, totals):
            if run is not None:
                self.fault()
            self._run = _Run(meter, totals, now_ms)
            return
        run.length += 1
        # What is booked is the totals before these, which these have now borne out.
        if run.length >= _SHORTEST_RUN and self._believes(run):
            self._book(run.last)
            self._note(values)
        elif self._booked_ms is not None:
            self.fault()
        run.last, run.last_ms = totals, now_ms

    def _continues(self, run: _Run, meter: bytes, totals: list[int]) -> bool:
        waited_ms = self._clock.uptime_ms - run.last_ms
        rises = _differences(totals, run.last)
        return (
            meter == run.meter
            and waited_ms <= self._silent_after_ms
            and min(rises) >= 0
            and self._is_possible(rises, waited_ms, totals)
        )

    def _is_possible(self, rises: list[int], duration_ms: int, totals: list[int]) -> bool:
        step_mwh = self._step_mwh + (sum(totals) >> 22)  # A 32-bit float's steps grow with it.
        return sum(max(rise, 0) for rise in rises) <= self._most_mwh(duration_ms) + step_mwh

    def _believes(self, run: _Run) -> bool:
        if self._booked_ms is not None and self._booked_ms > run.began_ms:
            return True
        if not any(run.last):
            return False  # Meters show zero while they start. A new one is believed once it moves.
        held_ms = self._clock.uptime_ms - run.began_ms
        if run.meter != self._meter:
            return (not self._meter or held_ms >= _JUMP_HOLDS_MS) and self._adopt(run)
        rises = _differences(run.first, _differences(self.registers.pair(), self._offsets))
        if min(rises) >= -_WAITED_OUT_MWH:
            # Without the date, how long the device was off has only a lower bound, which grows.
            undated = self._booked_ms is None and self._clock.state() == UNKNOWN
            unseen_ms = self._since_booked_ms() - (0 if undated else held_ms)
            if self._is_possible(rises, unseen_ms, run.first):
                return max(rises) <= self._step_mwh or held_ms >= _JUMP_HOLDS_MS
            if undated:
                return False
        return held_ms >= _RESET_HOLDS_MS and run.last != run.first and self._adopt(run)

    def _adopt(self, run: _Run) -> bool:
        """Count on from where the run began. The step to there is not energy."""
        name, pair = self.registers.point, self.registers.pair()
        offsets = _differences(pair, run.first)
        anchor = [run.meter, offsets, self._clock.unix_ms() // 1000]
        if not self._recorder.save({name: pair, self._key: anchor}):
            return False
        if self._meter:
            self._log(name + ": the meter was replaced or reset; counting on from its new totals")
            self.fault()
        self._meter, self._offsets = run.meter, offsets
        return True

    def _book(self, totals: list[int]) -> None:
        registers = self.registers
        pair = [total + offset for total, offset in zip(totals, self._offsets)]
        if min(_differences(pair, registers.pair())) < 0:
            self.fault()
        elif self._nets:
            pair = self._netted(pair, self._resolution_mwh + (max(totals) >> 23))
        registers.import_mwh = max(registers.import_mwh, pair[0])
        registers.export_mwh = max(registers.export_mwh, pair[1])
        self._booked_ms = self._clock.uptime_ms

    def _netted(self, pair: list[int], resolution_mwh: int) -> list[int]:
        """Cancel what both totals have risen by, and return the registers with the rest.

        Each total is rounded by itself, so their difference wobbles. What is left over therefore
        waits, unless it goes the same way as the last or is more than rounding explains.
        """
        held = self.registers.pair()
        rises = _differences(pair, held)
        both = min(rises)
        self._offsets = [offset - both for offset in self._offsets]
        way = rises.index(max(rises))
        if way == self._way or rises[way] - both > 2 * resolution_mwh:
            held[way] += rises[way] - both
            self._way = way
        return held

    def _since_booked_ms(self) -> int:
        if self._booked_ms is None:
            return self._clock.unix_ms() - self._booked_before_boot_s * 1000
        return self._clock.uptime_ms - self._booked_ms

    def _changes(self) -> "State":
        if self._booked_ms is None:
            return {}
        booked_s = max(self._clock.unix_ms() - self._since_booked_ms(), 0) // 1000
        return {self._key: [self._meter, self._offsets, booked_s]}


def _differences(these: list[int], those: list[int]) -> list[int]:
    return [this - that for this, that in zip(these, those)]
