"""The S0 output of another meter: a pulse for each fixed amount of energy."""

from meter.copied import CopiedPoint

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.device import Device
    from core.seams import Board
    from core.settings import Section

_COUNT_MASK = 0x3FFFFFFF
_BURST_MS = 2_000


class S0Point(CopiedPoint):
    def __init__(self, name: str, settings: "Section", board: "Board", device: "Device") -> None:
        super().__init__(name, settings, device)
        self._pulses_per_kwh = settings.integer("pulses_per_kwh", 1, 100_000)
        self._exports = settings.choice("flow", ("import", "export"), "import") == "export"
        self._silent_after_ms = settings.integer("silent_after_s", 0, 30 * 86_400, 0) * 1000
        debounce_ms = settings.integer("debounce_ms", 0, 1_000, 10)
        self._read = board.count_pulses(settings.section("wiring"), debounce_ms)
        self._count = self._read()
        self._carried = 0  # Short of a whole mWh, in 1/pulses_per_kwh of one.
        self._pulsed_ms = self._stepped_ms = self._clock.uptime_ms
        # In millijoules: what `max_power_w` could have delivered, less what has been counted.
        self._pulse_mj = 3_600_000_000 // self._pulses_per_kwh
        self._credit_mj = self._burst_mj = 2 * self._pulse_mj + self._max_power_w * _BURST_MS

    def step(self) -> None:
        super().step()
        now_ms, count = self._clock.uptime_ms, self._read()
        pulses, self._count = (count - self._count) & _COUNT_MASK, count
        earned_mj = self._max_power_w * (now_ms - self._stepped_ms)
        self._credit_mj = min(self._credit_mj, self._burst_mj) + earned_mj
        self._stepped_ms = now_ms
        if pulses * self._pulse_mj > self._credit_mj:
            self._credit_mj = 0  # So that chatter which goes on is not booked either.
            self.fault()
        elif pulses:
            self._credit_mj -= pulses * self._pulse_mj
            self._pulsed_ms = now_ms
            self._book(pulses)
        elif 0 < self._silent_after_ms < now_ms - self._pulsed_ms:
            self.fault()

    def _book(self, pulses: int) -> None:
        whole_mwh, self._carried = divmod(self._carried + pulses * 1_000_000, self._pulses_per_kwh)
        if self._exports:
            self.registers.export_mwh += whole_mwh
        else:
            self.registers.import_mwh += whole_mwh
