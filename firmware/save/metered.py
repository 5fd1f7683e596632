"""What a charger and a monitor of one share."""

from core.device import Device
from meter.metering import Metering
from save.logbook import Logbook

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Board, Station
    from core.settings import Section
    from meter.point import Point

_ERASE_AHEAD = 24  # Sectors: about two days of charging without an erase.


class Metered:
    def __init__(
        self, board: "Board", station: "Station", settings: "Section", charger: "Section"
    ) -> None:
        self._station = station
        self._device = Device(board, settings, _ERASE_AHEAD)
        self._metering = Metering(board, settings, self._device, by_burst=True)
        self._own = self._point(charger, "point")
        self._logbook = Logbook(self._device, self._own.registers)

    def _point(self, charger: "Section", setting: str) -> "Point":
        points = {point.registers.point: point for point in self._metering.points}
        return points[charger.choice(setting, tuple(points))]
