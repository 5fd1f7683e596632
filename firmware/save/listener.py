"""Follows another charger's pilot. It drives nothing."""

from save import levels
from save.pilot import state_name
from save.vehicle import Vehicle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Station


class Listener:
    def __init__(self, station: "Station") -> None:
        self._station = station
        self.vehicle = Vehicle()
        self.state = "A"
        self.offer_ma: int | None = 0

    def tick(self, elapsed_ms: int, unchanged_ms: int = 0) -> None:
        station = self._station
        station.sense()
        if station.pilot_high_mv <= levels.DIODE_BELOW_MV:
            self.vehicle.forget()
            self.state, self.offer_ma = "F", 0
            return
        self.vehicle.read(station.pilot_high_mv, unchanged_ms + elapsed_ms)
        duty = station.pilot_duty
        self.offer_ma = levels.current_for(duty)
        self.state = state_name(self.vehicle.letter, levels.STEADY_LOW < duty < levels.STEADY_HIGH)
