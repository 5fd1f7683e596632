"""The meter: metering and the uplink, in turns."""

from core.device import Device
from meter.metering import Metering

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Board
    from core.settings import Section


class Meter:
    def __init__(self, board: "Board", settings: "Section") -> None:
        self._device = Device(board, settings)
        self._metering = Metering(board, settings, self._device)
        settings.finish()
        self._device.start()

    def step(self) -> bool:
        self._device.keep_time()
        self._metering.step()
        return self._device.step()

    def status(self) -> dict[str, object]:
        return self._device.status()
