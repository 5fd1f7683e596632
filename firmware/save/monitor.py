"""Meters and logs a charger that something else controls."""

from save.listener import Listener
from save.metered import Metered
from save.sessions import Sessions

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Board, Station
    from core.settings import Section


class Monitor(Metered):
    def __init__(
        self, board: "Board", station: "Station", settings: "Section", charger: "Section"
    ) -> None:
        super().__init__(board, station, settings, charger)
        self._listener = Listener(station)
        self._sessions = Sessions(self._device, self._metering, self._own.registers, None)

    def start(self) -> None:
        self._device.start()
        self._station.every_tick(self._listener.tick)

    def step(self) -> bool:
        listener = self._listener
        self._device.keep_time()
        self._metering.step()
        self._sessions.step(listener.vehicle, False)
        self._logbook.note(listener.state, None, listener.offer_ma)
        signing = self._sessions.sign()
        return self._device.step(True, not self._sessions.is_open()) or signing

    def status(self) -> dict[str, object]:
        return dict(self._device.status(), state=self._listener.state)
