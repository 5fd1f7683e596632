"""Measures a device's points without pause and writes their readings on the clock."""

from core.clock import UNKNOWN
from meter.point import SILENT_AFTER_MS, Point

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.device import Device
    from core.seams import Board
    from core.settings import Section
    from meter.integrated import Chips
    from meter.power import Phase
    from meter.sampler import Sampler, Window
    from meter.sources import Sources

MAX_POINTS = 8
_LATE_AFTER_MS = 2_000


class Metering:
    def __init__(
        self, board: "Board", settings: "Section", device: "Device", by_burst: bool = False
    ) -> None:
        """Each way of measuring is loaded only where it is used, to save memory."""
        self._board = board
        self._clock = device.clock
        self._interval_s = settings.integer("interval_s", 1, 86_400, 900)
        if 86_400 % self._interval_s:
            raise settings.error("interval_s", "must divide a day evenly, as 1, 60 or 900 do")
        self.points: list[Point] = []
        """The points that have clamps."""
        self._sampled: list[Point] = []
        self._sampler: Sampler | None = None
        self._chips: Chips | None = None
        self._sources: Sources | None = None
        recorder, rate_hz = device.recorder, board.sample_rate_hz
        phases: list[Phase] = []
        for point in settings.sections("points", MAX_POINTS):
            if point.has("source"):
                from meter import sources

                self._sources = self._sources or sources.Sources(board, device)
                self._sources.add(point)
            elif (clamps := point.sections("phases", 3))[0].has("input"):
                from meter import integrated

                self._chips = self._chips or integrated.Chips(board, device)
                self.points.append(self._chips.add(point, clamps))
            else:
                from meter import power

                phases += [power.Phase(clamp, board.channels) for clamp in clamps]
                self._sampled.append(Point(point, recorder, phases[-len(clamps) :], rate_hz))
                self.points.append(self._sampled[-1])
        if len({registers.point for registers in recorder.points}) < len(recorder.points):
            raise settings.error("points", "must have different names")
        if phases:
            from meter import sampler

            self._sampler = sampler.Sampler(phases, board.channels, rate_hz, self._count, by_burst)
        device.commands.questions["check"] = self._check
        self._counted_ms: int | None = None
        self._due_s: int | None = None
        self._dated = self._counted = False

    def step(self) -> None:
        if self._sampler:
            self._board.sample(self._sampler)
        if self._counted:  # Not from the sampler, where the stack is deep.
            self._counted = False
            for point in self._sampled:
                point.report_reversed_clamps()
        if self._chips:
            self._chips.step()
        if self._sources:
            self._sources.step()
        if self._sampler and self._is_silent(self._sampler):
            for point in self._sampled:
                point.fall_silent()
        time_s = self._reading_time()
        if time_s is not None:
            self.catch_up()
            for point in self.points:
                point.write_reading(time_s)
            for copied in self._sources.points if self._sources else ():
                copied.write_reading(time_s)

    def catch_up(self) -> None:
        """Bring the registers to within one mains cycle of the last sample."""
        if self._sampler:
            self._sampler.close_window()
        if self._chips:
            self._chips.poll()

    def _check(self) -> object:
        points: list[object] = [[point.registers.point, point.check()] for point in self.points]
        for copied in self._sources.points if self._sources else ():
            points.append([copied.registers.point, copied.latest])
        return points

    def _is_silent(self, sampler: "Sampler") -> bool:
        now_ms = self._clock.uptime_ms
        if self._counted_ms is None:
            self._counted_ms = now_ms  # However long starting took
        if now_ms - self._counted_ms > SILENT_AFTER_MS:
            sampler.close_window()  # After a stall, the samples may be there in one still open.
        return now_ms - self._counted_ms > SILENT_AFTER_MS

    def _reading_time(self) -> int | None:
        """A reading is due at each boundary, and at once after a start or a step of the clock."""
        now_ms = self._clock.unix_ms()
        now_s = now_ms // 1000
        dated = self._clock.state() != UNKNOWN
        due_s = self._due_s
        if due_s is not None and dated == self._dated:
            late_ms = now_ms - due_s * 1000
            if -self._interval_s * 1000 - _LATE_AFTER_MS <= late_ms < 0:
                return None
        self._dated = dated
        self._due_s = now_s - now_s % self._interval_s + self._interval_s
        boundary_s = self._due_s - self._interval_s
        on_time = boundary_s == due_s and now_ms - boundary_s * 1000 <= _LATE_AFTER_MS
        return boundary_s if on_time else now_s

    def _count(self, window: "Window") -> None:
        self._counted_ms, self._counted = self._clock.uptime_ms, True
        at = 0
        for point in self._sampled:
            phases = window.phases[at : at + len(point.phases)]
            energies = []
            for phase in phases:  # A comprehension would cost a call.
                energies.append(phase.power_uw * window.frames)
            point.book(energies)
            point.note(window, phases)
            at += len(point.phases)
