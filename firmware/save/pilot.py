"""The safety machine. It runs from a timer, never waits or allocates, and knows no network.

The contactor closes only in C2, or in D2 on a ventilated site, after a good diode check. Outside
those it stays closed only for the 6 s that a vehicle gets to stop after the offer ends.
"""

from save import levels
from save.levels import STEADY_HIGH, STEADY_LOW
from save.offer import Offer
from save.protection import Protection
from save.vehicle import FILTER_MS, Vehicle, longer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Station

HOLD_MS = 30
"""The coil's hold circuit lets go when pulses stop: no sooner than this, and within 45 ms."""

_PERMIT_LASTS_MS = 10_000
_STEADY_TO_CLOSE_MS = 250
_LOCK_SETTLES_MS = 600
_STOP_WITHIN_MS = 6_000
_REST_MS = 1_000
_UNLOCK_IN_F_MS = 5_000
_NAMES = {letter: (letter + "1", letter + "2") for letter in "BCD"}


class Pilot:
    def __init__(
        self,
        station: "Station",
        rating_ma: int,
        cable_ma: int,
        ventilated: bool,
        latched: str | None,
    ) -> None:
        """With `cable_ma` 0 the station has a socket, and reads the cable's rating."""
        self._station = station
        self._rating_ma = rating_ma
        self._cable_ma = cable_ma
        self._asking_letters = "CD" if ventilated else "C"
        self._offer = Offer()
        self.vehicle = Vehicle()
        self.protection = Protection(latched)
        self.state = "A"
        self.offer_ma: int | None = 0
        self.coil = self.locked = False
        self.stalls = 0
        # Set from above:
        self.current_ma = 0
        self.in_service = True
        self.hold_open = False
        self._budget_ma = self._permit_for = self._permit_age_ms = 0
        self._away_ms = self._unoffered_ms = self._locked_ms = self._dark_ms = 0
        self._open_ms = _REST_MS

    def permit(self, budget_ma: int, unplugs: int) -> None:
        """Allow this much for a while, to the vehicle that came after so many unplugs."""
        self._budget_ma, self._permit_for, self._permit_age_ms = budget_ma, unplugs, 0

    def wants_power(self) -> bool:
        return self.coil or (self._offer.is_pwm() and self.vehicle.letter in self._asking_letters)

    def trouble(self) -> str | None:
        """Return what keeps the vehicle from charging, if it lies down here."""
        protection = self.protection
        cable_ma = self._cable_ma or levels.cable_rating_ma(self._station.proximity_ohm)
        if self.vehicle.plugged and not cable_ma:
            return protection.latched or protection.fault or "no valid cable"
        return (
            protection.latched
            or protection.fault
            or ("not asking" if self._offer.ignored else None)
        )

    def tick(self, elapsed_ms: int, unchanged_ms: int = 0) -> None:
        """Before the last `elapsed_ms`, the station saw no change for `unchanged_ms`."""
        station, offer = self._station, self._offer
        station.sense()
        self._away_ms = longer(self._away_ms, elapsed_ms)
        if self.coil and self._away_ms >= HOLD_MS:  # The hardware may have let go: so must we.
            self.coil = False
            self.stalls += not station.saw_change
        # A stall must not pass for a long, steady observation.
        glimpse_ms = min(elapsed_ms, FILTER_MS - 1)
        observed_ms, elapsed_ms = unchanged_ms + glimpse_ms, unchanged_ms + elapsed_ms
        if offer.duty == STEADY_LOW:
            self.vehicle.forget()
        else:
            self.vehicle.read(station.pilot_high_mv, observed_ms)
        if self.vehicle.raw and self.vehicle.raw in self._asking_letters:
            self._away_ms = 0
        self._permit_age_ms = longer(self._permit_age_ms, elapsed_ms)
        self.protection.check_diode(self.vehicle, station.pilot_low_mv, offer.is_pwm(), glimpse_ms)
        self._protect(elapsed_ms, observed_ms)
        self._decide_offer(elapsed_ms)
        self._decide_lock(elapsed_ms)
        self._decide_coil(elapsed_ms)
        station.drive(offer.duty, self.coil, self.locked, self.protection.is_testing())
        if self.coil and not self._away_ms:
            station.pulse()
        self.offer_ma = levels.current_for(offer.duty)
        self.state = self._name()

    def _protect(self, elapsed_ms: int, observed_ms: int) -> None:
        station, vehicle, protection = self._station, self.vehicle, self.protection
        if vehicle.raw == "A" and vehicle.steady_ms >= FILTER_MS:
            protection.vehicle_left()
        if vehicle.letter == "D" and "D" not in self._asking_letters:
            protection.fault = "needs ventilation"
        protection.check_reset(station)
        protection.check_contactor(self.coil, station.contactor_closed, elapsed_ms)
        protection.check_current(self.current_ma, self.offer_ma or 0, elapsed_ms)
        wanted = self._allowed_ma() > 0 and not station.contactor_closed
        protection.check_residual_current(station.residual_current, wanted, observed_ms)

    def _is_dark(self) -> bool:
        return self.protection.latched is not None or not self.in_service

    def _is_barred(self) -> bool:
        """This is the tick's deepest call, so it makes none itself."""
        faulty = self.protection.latched is not None or self.protection.fault is not None
        return faulty or not self.in_service or self.vehicle.letter == "E"

    def _allowed_ma(self) -> int:
        vehicle = self.vehicle
        present = vehicle.letter != "A" or self._offer.waking
        permitted = self._permit_for == vehicle.unplugs and self._permit_age_ms < _PERMIT_LASTS_MS
        if self._is_barred() or not (present and permitted):
            return 0
        cable_ma = self._cable_ma or levels.cable_rating_ma(self._station.proximity_ohm)
        current_ma = min(self._budget_ma, self._rating_ma, cable_ma)
        return current_ma if current_ma >= levels.MIN_OFFER_MA else 0

    def _decide_offer(self, elapsed_ms: int) -> None:
        allowed_ma = self._allowed_ma()
        if allowed_ma and self.protection.is_tested():
            self._offer.make(allowed_ma, self.vehicle.letter in self._asking_letters, elapsed_ms)
        else:
            self._offer.withdraw(STEADY_LOW if self._is_dark() else STEADY_HIGH, elapsed_ms)

    def _decide_lock(self, elapsed_ms: int) -> None:
        self._dark_ms = longer(self._dark_ms, elapsed_ms) if self._is_dark() else 0
        live = self.coil or self._station.contactor_closed
        held = bool(self.vehicle.plugged) and self._dark_ms < _UNLOCK_IN_F_MS
        self.locked = not self._cable_ma and (live or held)
        self._locked_ms = longer(self._locked_ms, elapsed_ms) if self.locked else 0

    def _decide_coil(self, elapsed_ms: int) -> None:
        offered = self._offer.is_pwm() and self.protection.diode_good
        self._unoffered_ms = 0 if offered else longer(self._unoffered_ms, elapsed_ms)
        if self._is_barred() or self._away_ms >= FILTER_MS or self._unoffered_ms >= _STOP_WITHIN_MS:
            self.coil = False
        elif offered and not self.coil:
            self.coil = (
                not (self.hold_open or self._away_ms or self._station.contactor_closed)
                and self.vehicle.steady_ms >= _STEADY_TO_CLOSE_MS
                and self._open_ms >= _REST_MS
                and (self._cable_ma > 0 or self._locked_ms >= _LOCK_SETTLES_MS)
            )
        self._open_ms = 0 if self.coil else longer(self._open_ms, elapsed_ms)

    def _name(self) -> str:
        if self.protection.latched:
            return "latched fault"
        if not self.in_service:
            return "F"
        if self.protection.fault:
            return "fault"
        if self._offer.waking:
            return "wake-up"
        return state_name(self.vehicle.letter, self._offer.is_pwm())


def state_name(letter: str, pwm: bool) -> str:
    return _NAMES[letter][pwm] if letter in _NAMES else letter
