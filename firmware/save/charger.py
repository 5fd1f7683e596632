"""The charger: metering, sessions and the uplink in the main loop, the pilot on a timer."""

from core import record
from save.budget import Budget
from save.levels import MAX_OFFER_MA, MIN_OFFER_MA
from save.metered import Metered
from save.orders import Orders
from save.pilot import Pilot
from save.sessions import Sessions

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Board, Station
    from core.settings import Section

_LATCHED = 15  # Key of the journal's state
_MEASURE_EVERY_MS = 500


class Charger(Metered):
    def __init__(
        self, board: "Board", station: "Station", settings: "Section", charger: "Section"
    ) -> None:
        super().__init__(board, station, settings, charger)
        device = self._device
        if any(phase.assumed_voltage_mv for phase in self._own.phases):
            raise charger.error("point", "must measure its voltage")
        house = self._point(charger, "house_point") if charger.has("house_point") else None
        if house and (house is self._own or len(house.phases) < len(self._own.phases)):
            raise charger.error(
                "house_point", "must be another point, with all the charger's phases"
            )
        self._orders = Orders(device, house is not None)
        self._budget = Budget(charger, self._orders, device.clock, self._own, house)
        self._sessions = Sessions(device, self._metering, self._own.registers, self._orders)
        self._pilot = Pilot(
            station,
            charger.integer("rating_ma", MIN_OFFER_MA, MAX_OFFER_MA),
            charger.integer("cable_ma", MIN_OFFER_MA, MAX_OFFER_MA)
            if charger.has("cable_ma")
            else 0,
            charger.flag("ventilated"),
            device.journal.state.get(_LATCHED),
        )
        self._measured_ms = self._stalls = 0
        self._erasing = False

    def start(self) -> None:
        self._device.start()
        self._pilot.in_service = self._orders.in_service()
        self._station.every_tick(self._pilot.tick)

    def step(self) -> bool:
        device, pilot = self._device, self._pilot
        device.keep_time()
        self._measure()
        if self._sessions.step(pilot.vehicle, pilot.coil or self._station.contactor_closed):
            self._budget.new_vehicle()
        budget_ma, reason = self._decide()
        pilot.in_service = self._orders.in_service()
        pilot.permit(budget_ma, self._sessions.unplugs)
        self._report(reason)
        signing = self._sessions.sign()
        # Hold first and look second: the timer may fire between any two lines.
        pilot.hold_open = True
        pilot.hold_open = may_stall = not pilot.wants_power()
        try:
            return device.step(may_stall, not self._sessions.is_open()) or signing
        finally:
            pilot.hold_open = False

    def status(self) -> dict[str, object]:
        return dict(self._device.status(), state=self._pilot.state)

    def _measure(self) -> None:
        self._metering.step()
        now_ms = self._device.clock.uptime_ms
        if now_ms - self._measured_ms >= _MEASURE_EVERY_MS:
            self._measured_ms = now_ms
            self._metering.catch_up()
            self._pilot.current_ma = max([0] + [p.current_ua // 1000 for p in self._own.latest])

    def _decide(self) -> tuple[int, str | None]:
        journal = self._device.journal
        if not self._sessions.is_open():
            return 0, "journal full" if self._pilot.vehicle.plugged else None
        self._erasing = (self._erasing or journal.is_on_last_sector()) and journal.can_tidy()
        if self._erasing:
            return 0, "erasing flash"
        return self._budget.decide(self._pilot.coil)

    def _report(self, reason: str | None) -> None:
        pilot, recorder = self._pilot, self._device.recorder
        latched = pilot.protection.latched
        if latched != self._device.journal.state.get(_LATCHED):
            recorder.save({_LATCHED: latched})
        if pilot.stalls != self._stalls:
            self._stalls = pilot.stalls
            recorder.event(record.CHARGER_STALLED, registers=self._own.registers)
        trouble = pilot.trouble() or (reason if pilot.vehicle.plugged else None)
        self._logbook.note(pilot.state, trouble, pilot.offer_ma)
