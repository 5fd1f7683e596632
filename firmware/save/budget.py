"""How much the vehicle may have, and why no more. Missing data never raises it."""

from core import record
from core.clock import UNKNOWN
from meter.power import root
from save.levels import MAX_OFFER_MA, MIN_OFFER_MA
from save.orders import STOPPED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.clock import Clock
    from core.settings import Section
    from meter.point import Point
    from meter.seams import Measured
    from save.orders import Orders

    Cap = tuple[int, str | None]

_SOLAR_START_MA, _SOLAR_STOP_MA = 7_000, 5_000
_SOLAR_STEP_MA = 400  # Smaller changes are noise, and following them would keep the duty moving.
_DRAWS_FROM_UA = 2_000_000
_BACKWARDS_UW = -200_000_000
_FAULT_LASTS_MS = 1_500  # An inrush may clip a window or two.


class Budget:
    def __init__(
        self,
        settings: "Section",
        orders: "Orders",
        clock: "Clock",
        own: "Point",
        house: "Point | None",
    ) -> None:
        self._orders, self._clock, self._own, self._house = orders, clock, own, house
        self._free = settings.choice("authorisation", ("free", "command"), "free") == "free"
        self._mode = settings.choice("mode", ("immediate", "solar"), "immediate")
        if self._mode == "solar" and house is None:
            raise settings.error("mode", "can be solar only with a house_point")
        self._supply_ma = settings.integer("supply_limit_ma", 0, 1_000_000, 0)
        self._safe_ma = settings.integer("safe_current_ma", 0, MAX_OFFER_MA, 0)
        self._min_run_ms = 1000 * settings.integer("min_run_s", 0, 3_600, 300)
        self._min_pause_ms = 1000 * settings.integer("min_pause_s", 0, 3_600, 300)
        self._supply_left_ma = self._supply_ma
        self._surplus_ma = 0
        self._sound_ms = -_FAULT_LASTS_MS
        self.new_vehicle()

    def new_vehicle(self) -> None:
        self._running_since_ms: int | None = None
        self._paused_until_ms = 0
        self._drawing = list(range(len(self._own.phases)))
        """The phases that the vehicle was last seen to use."""

    def decide(self, contactor_closed: bool) -> "Cap":
        grant = self._orders.grant(True)
        stopped = grant is not None and grant[0] == STOPPED
        if stopped or not (grant or self._free):
            self.new_vehicle()  # A person's start does not wait out a pause.
            return 0, STOPPED if stopped else "not authorised"
        usual = "scheduled" if self._orders.has_schedule() else self._mode
        mode = (grant[0] if grant else None) or usual
        cap: Cap = (MAX_OFFER_MA, None)
        for other in (self._meter(), self._limit(), self._supply(), self._plan(mode)):
            if other[0] < cap[0]:
                cap = other
        return self._without_chatter(cap, contactor_closed)

    def _without_chatter(self, cap: "Cap", contactor_closed: bool) -> "Cap":
        """Stopping is never held up; only starting again is."""
        now_ms = self._clock.uptime_ms
        if cap[0] < MIN_OFFER_MA:
            if self._running_since_ms is not None:
                self._paused_until_ms = now_ms + self._min_pause_ms
            self._running_since_ms = None
            return 0, cap[1]
        if now_ms < self._paused_until_ms:
            return 0, "minimum pause"
        if contactor_closed and self._running_since_ms is None:
            self._running_since_ms = now_ms
        return cap

    def _meter(self) -> "Cap":
        """Without a measurement there is neither billing nor a check for overcurrent."""
        if not self._own.latest:
            return 0, "no measurement"
        fault = None
        for phase in self._own.latest:
            if not phase.has_voltage:
                fault = "no voltage"
            elif phase.quality & record.SENSOR_FAULT or phase.power_uw < _BACKWARDS_UW:
                fault = fault or ("clamp reversed" if phase.power_uw < 0 else "out of range")
        now_ms = self._clock.uptime_ms
        if not fault:
            self._sound_ms = now_ms
        return (MAX_OFFER_MA, None) if now_ms - self._sound_ms < _FAULT_LASTS_MS else (0, fault)

    def _limit(self) -> "Cap":
        limit = self._orders.limit()
        if limit is None:
            return MAX_OFFER_MA, None
        return (limit[0], "limit") if limit[1] else (min(limit[0], self._safe_ma), "limit is stale")

    def _supply(self) -> "Cap":
        if not self._supply_ma:
            return MAX_OFFER_MA, None
        if self._house is None:
            load_ma = self._orders.house_load_ma()
        elif self._house_is_known():
            pairs = zip(self._house.latest, self._own.latest)
            load_ma = max([0] + [_load_ma(house, own, self._supply_ma) for house, own in pairs])
        else:
            load_ma = None
        if load_ma is None:
            return min(self._safe_ma, self._supply_left_ma), "house load is stale"
        self._supply_left_ma = self._supply_ma - load_ma
        return self._supply_left_ma, "supply"

    def _house_is_known(self) -> bool:
        latest = self._house.latest if self._house and self._own.latest else []
        return bool(latest) and not any(phase.quality & record.SENSOR_FAULT for phase in latest)

    def _plan(self, mode: str) -> "Cap":
        if mode == "scheduled":
            dated = self._clock.state() != UNKNOWN
            current_ma = self._orders.scheduled_ma(self._clock.unix_ms() // 1000) if dated else None
            return (
                (self._safe_ma, "schedule is stale")
                if current_ma is None
                else (current_ma, "schedule")
            )
        return self._solar() if mode == "solar" else (MAX_OFFER_MA, None)

    def _find_surplus(self, house: "Point") -> int:
        """Return the current, on the phases that the vehicle uses, that leaves no export."""
        own = self._own.latest
        used = [at for at, phase in enumerate(own) if phase.current_ua >= _DRAWS_FROM_UA]
        self._drawing = used or self._drawing
        if not house.nets_phases:
            return min(
                1000 * (own[at].power_uw - house.latest[at].power_uw) // max(own[at].voltage_uv, 1)
                for at in self._drawing
            )
        surplus_uw = sum(p.power_uw for p in own) - sum(p.power_uw for p in house.latest)
        return 1000 * surplus_uw // max(sum(own[at].voltage_uv for at in self._drawing), 1)

    def _solar(self) -> "Cap":
        if self._house is None or not self._house_is_known():
            return 0, "house load is stale"
        surplus_ma = self._find_surplus(self._house)
        if abs(surplus_ma - self._surplus_ma) < _SOLAR_STEP_MA:
            surplus_ma = self._surplus_ma
        self._surplus_ma = surplus_ma
        since_ms = self._running_since_ms
        if since_ms is None:
            return (surplus_ma if surplus_ma >= _SOLAR_START_MA else 0), "solar"
        young = self._clock.uptime_ms - since_ms < self._min_run_ms
        return (
            max(surplus_ma, MIN_OFFER_MA) if young or surplus_ma >= _SOLAR_STOP_MA else 0
        ), "solar"


def _load_ma(house: "Measured", own: "Measured", limit_ma: int) -> int:
    """Return how much of a phase's limit the rest of the house takes. Export makes it negative.

    The vehicle's current is in phase with the voltage, so it adds only to that part of the house's.
    """
    whole_ma = house.current_ua // 1000
    # Without a voltage there is no direction. Nor is one believed in a current above the limit.
    if not house.has_voltage or whole_ma > limit_ma:
        return whole_ma - own.current_ua // 1000
    active_ma = 1000 * house.power_uw // house.voltage_uv
    room_ma = root(limit_ma * limit_ma - whole_ma * whole_ma + active_ma * active_ma) - active_ma
    return limit_ma - room_ma - own.current_ua // 1000
