"""Faults. A plain one lasts until the vehicle leaves, a latched one until a person resets it."""

from save import levels
from save.vehicle import FILTER_MS, longer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Station
    from save.vehicle import Vehicle

RESIDUAL_CURRENT, WELDED = "residual current", "welded contactor"

_CONTACTOR_SETTLES_MS = 1_000
_OVERCURRENT_FOR_MS = 7_000
_SELF_TEST_STEP_MS = 1_000
_UNTESTED, _TRIPPING, _CLEARING, _PASSED = range(4)


class Protection:
    def __init__(self, latched: str | None) -> None:
        self.latched = latched
        self.fault: str | None = None
        self.diode_good = False
        self._test = _UNTESTED
        self._test_ms = self._no_diode_ms = self._over_ms = self._disagreed_ms = 0
        self._coil = False
        self._was_pressed = True  # A button that is stuck resets nothing.

    def is_testing(self) -> bool:
        return self._test == _TRIPPING

    def is_tested(self) -> bool:
        return self._test == _PASSED

    def vehicle_left(self) -> None:
        self.fault = None
        if self._test == _PASSED:
            self._test = _UNTESTED

    def check_residual_current(self, tripped: bool, wanted: bool, elapsed_ms: int) -> None:
        """Once per plug-in, before any offer, make the sensor trip and see it recover."""
        self._test_ms = longer(self._test_ms, elapsed_ms)
        late = self._test_ms > _SELF_TEST_STEP_MS
        if self._test == _TRIPPING:
            if tripped:
                self._test, self._test_ms = _CLEARING, 0
            elif late:
                self._test, self.fault = _UNTESTED, "residual-current self-test"
        elif self._test == _CLEARING and not (tripped and late):
            self._test = _CLEARING if tripped else _PASSED
        elif tripped:
            self._test, self.latched = _UNTESTED, self.latched or RESIDUAL_CURRENT
        elif wanted and self._test == _UNTESTED:
            self._test, self._test_ms = _TRIPPING, 0

    def check_contactor(self, coil: bool, closed: bool, elapsed_ms: int) -> None:
        fresh = closed == coil or coil != self._coil
        self._disagreed_ms = 0 if fresh else longer(self._disagreed_ms, elapsed_ms)
        self._coil = coil
        if self._disagreed_ms > _CONTACTOR_SETTLES_MS:
            if closed:
                self.latched = WELDED
            else:
                self.fault = "contactor did not close"

    def check_diode(self, vehicle: "Vehicle", low_mv: int, pwm: bool, elapsed_ms: int) -> None:
        loaded = pwm and vehicle.raw in "BCD"
        if loaded and low_mv > levels.DIODE_BELOW_MV:
            self._no_diode_ms = longer(self._no_diode_ms, elapsed_ms)
            self.diode_good = False
            if self._no_diode_ms > FILTER_MS:
                self.fault = "diode"
        else:
            self._no_diode_ms = 0
            self.diode_good = loaded

    def check_current(self, current_ma: int, offer_ma: int, elapsed_ms: int) -> None:
        """Compare with what is on the wire now, and give the vehicle time to follow it."""
        over = offer_ma and 10 * current_ma > 11 * (offer_ma + 500)
        self._over_ms = longer(self._over_ms, elapsed_ms) if over else 0
        if self._over_ms >= _OVERCURRENT_FOR_MS:
            self.fault = "overcurrent"

    def check_reset(self, station: "Station") -> None:
        pressed = station.reset_pressed and not self._was_pressed
        self._was_pressed = station.reset_pressed
        if pressed and not (station.residual_current or station.contactor_closed):
            self.latched = None
