"""A metering point: one to three phases that share an import and an export register."""

from core import record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from core.recorder import Recorder
    from core.settings import Section
    from meter.seams import Measured, Sensors, Window

# Keys of a reading's detail. Each is a mean since the point's last reading.
VOLTAGE_MV, CURRENT_MA, POWER_MW, APPARENT_MVA, FREQUENCY_MHZ, OBSERVED_PERMILLE = range(1, 7)
REACTIVE_MVAR = 7

SILENT_AFTER_MS = 2_500

_DIRECTIONS = {"both": 0, "import": 1, "export": -1}
_REVERSED_ABOVE_UW = 50_000_000
_REVERSED_AFTER_S = 10


class Point:
    def __init__(
        self, settings: "Section", recorder: "Recorder", phases: "Sequence[Sensors]", rate_hz: int
    ) -> None:
        """Time is counted in frames, of which a second has `rate_hz`."""
        self.phases = phases
        self.registers = recorder.open_point(settings.text("name", 32))
        self._direction = _DIRECTIONS[settings.choice("flow", ("both", "import", "export"), "both")]
        self.nets_phases = settings.flag("net_phases", True)
        self._recorder = recorder
        self._rate_hz = rate_hz
        self._carried = [0, 0]  # Microwatt-frames short of a whole mWh: import, export.
        self._doubtful = [0] * len(phases)
        self._ways = [0] * len(phases)
        self._wrong_way_frames = [0] * len(phases)
        self._reported = [False] * len(phases)
        self.latest: Sequence[Measured] = []
        self._start_interval()

    def book(self, energies: list[int], doubt: int = 0) -> None:
        """Take each phase's microwatt-frames. As a rule they are netted, as utility meters do.

        Rounding can make a balance seem to swing by up to `doubt`, which would add to both
        registers. So a change of direction waits until it is larger.
        """
        for index, energy in enumerate([sum(energies)] if self.nets_phases else energies):
            held = self._doubtful[index] + energy if doubt else energy
            way = 0 if held >= 0 else 1
            if doubt:
                if way != self._ways[index] and abs(held) <= doubt:
                    self._doubtful[index] = held
                    continue
                self._ways[index], self._doubtful[index] = way, 0
            whole_mwh, self._carried[way] = divmod(
                self._carried[way] + abs(held), 3_600_000 * self._rate_hz
            )
            if way:
                self.registers.export_mwh += whole_mwh
            else:
                self.registers.import_mwh += whole_mwh

    def note(self, window: "Window", phases: "Sequence[Measured]") -> None:
        """Take a window's quality and detail."""
        self.latest = phases
        frames = window.frames
        registers = self.registers
        registers.quality |= window.quality
        for index, phase in enumerate(phases):
            registers.quality |= phase.quality
            self._voltage[index] += phase.voltage_uv * frames
            self._current[index] += phase.current_ua * frames
            self._power += phase.power_uw * frames
            self._apparent += phase.apparent_uva * frames
            self._reactive += phase.reactive_uvar * frames
            if phase.power_uw * self._direction > -_REVERSED_ABOVE_UW - window.step_uw:
                self._wrong_way_frames[index] = 0
            else:
                registers.quality |= record.SENSOR_FAULT
                self._wrong_way_frames[index] += frames
        self._frames += frames
        self._observed_frames += window.observed_frames
        self._cycles += window.cycles
        self._cycle_frames += window.cycle_frames

    def fall_silent(self) -> None:
        self.registers.quality |= record.SENSOR_FAULT
        self.latest = []

    def check(self) -> list[list[int]]:
        """Return each clamp's last window, as docs/wire-format.md lists it."""
        return [
            [micro // 1000 for micro in (p.voltage_uv, p.current_ua, p.power_uw, p.reactive_uvar)]
            + [p.quality]
            for p in self.latest
        ]

    def report_reversed_clamps(self) -> None:
        for index, frames in enumerate(self._wrong_way_frames):
            if frames >= _REVERSED_AFTER_S * self._rate_hz and not self._reported[index]:
                self._reported[index] = self._recorder.event(
                    record.CLAMP_REVERSED, index + 1, registers=self.registers
                )

    def write_reading(self, time_s: int) -> None:
        if self._recorder.write(record.READING, self.registers, self._detail(), time_s=time_s):
            self._start_interval()

    def _start_interval(self) -> None:
        self._voltage = [0] * len(self.phases)
        self._current = [0] * len(self.phases)
        self._power = self._apparent = self._reactive = 0
        self._frames = self._observed_frames = self._cycles = self._cycle_frames = 0

    def _detail(self) -> dict[int, object]:
        """Leave out what was not measured: missing is never zero."""
        if not self._frames:
            return {}
        divisor = self._frames * 1000
        detail: dict[int, object] = {
            CURRENT_MA: [_rounded(total, divisor) for total in self._current],
            POWER_MW: _rounded(self._power, divisor),
            APPARENT_MVA: _rounded(self._apparent, divisor),
        }
        if not any(phase.assumed_voltage_mv for phase in self.phases):
            detail[VOLTAGE_MV] = [_rounded(total, divisor) for total in self._voltage]
            detail[REACTIVE_MVAR] = _rounded(self._reactive, divisor)
        if self._cycles:
            detail[FREQUENCY_MHZ] = _rounded(
                self._cycles * self._rate_hz * 1000, self._cycle_frames
            )
        if self.registers.quality & record.SAMPLED_WITH_GAPS:
            detail[OBSERVED_PERMILLE] = self._observed_frames * 1000 // self._frames
        return detail


def _rounded(total: int, divisor: int) -> int:
    return (total + divisor // 2) // divisor
