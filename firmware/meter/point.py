"""A metering point: one to three phases that share an import and an export register."""

from core import record
from meter.power import Phase

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.recorder import Recorder
    from core.settings import Section
    from meter.power import Measurement
    from meter.sampler import Window

# Keys of a reading's detail. Each is a mean since the point's last reading.
VOLTAGE_MV, CURRENT_MA, POWER_MW, APPARENT_MVA, FREQUENCY_MHZ, OBSERVED_PERMILLE = range(1, 7)
REACTIVE_MVAR = 7

_DIRECTIONS = {"both": 0, "import": 1, "export": -1}
_REVERSED_ABOVE_UW = 50_000_000
_REVERSED_AFTER_S = 10


class Point:
    def __init__(
        self, settings: "Section", recorder: "Recorder", channels: int, sample_rate_hz: int
    ) -> None:
        self.phases = [Phase(phase, channels) for phase in settings.sections("phases", 3)]
        self.registers = recorder.open_point(settings.text("name", 32))
        self._direction = _DIRECTIONS[settings.choice("flow", ("both", "import", "export"), "both")]
        self.nets_phases = settings.flag("net_phases", True)
        self._recorder = recorder
        self._rate_hz = sample_rate_hz
        self._carried = [0, 0]  # Microwatt-frames short of a whole mWh: import, export.
        self._wrong_way_frames = [0] * len(self.phases)
        self._reported = [False] * len(self.phases)
        self.latest: list[Measurement] = []
        self._start_interval()

    def add(self, window: "Window", phases: "list[Measurement]") -> None:
        """Count a window. As a rule phases are netted within it, as most utility meters do."""
        self.latest = phases
        frames = window.frames
        registers = self.registers
        registers.quality |= window.quality
        power_uw = 0
        for index, phase in enumerate(phases):
            registers.quality |= phase.quality
            power_uw += phase.power_uw
            self._voltage[index] += phase.voltage_uv * frames
            self._current[index] += phase.current_ua * frames
            self._apparent += phase.apparent_uva * frames
            self._reactive += phase.reactive_uvar * frames
            self._watch_direction(index, phase.power_uw, frames)
            if not self.nets_phases:
                self._book(phase.power_uw, frames)
        if self.nets_phases:
            self._book(power_uw, frames)
        self._power += power_uw * frames
        self._frames += frames
        self._observed_frames += window.observed_frames
        self._cycles += window.cycles
        self._cycle_frames += window.cycle_frames

    def report_reversed_clamps(self) -> None:
        for index, frames in enumerate(self._wrong_way_frames):
            if frames >= _REVERSED_AFTER_S * self._rate_hz and not self._reported[index]:
                self._reported[index] = self._recorder.event(
                    record.CLAMP_REVERSED, index + 1, registers=self.registers
                )

    def write_reading(self, time_s: int) -> None:
        if self._recorder.write(record.READING, self.registers, self._detail(), time_s=time_s):
            self._start_interval()

    def _book(self, power_uw: int, frames: int) -> None:
        way = 0 if power_uw >= 0 else 1
        whole_mwh, self._carried[way] = divmod(
            self._carried[way] + abs(power_uw) * frames, 3_600_000 * self._rate_hz
        )
        if way:
            self.registers.export_mwh += whole_mwh
        else:
            self.registers.import_mwh += whole_mwh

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

    def _watch_direction(self, index: int, power_uw: int, frames: int) -> None:
        if power_uw * self._direction > -_REVERSED_ABOVE_UW:
            self._wrong_way_frames[index] = 0
            return
        self.registers.quality |= record.SENSOR_FAULT
        self._wrong_way_frames[index] += frames


def _rounded(total: int, divisor: int) -> int:
    return (total + divisor // 2) // divisor
