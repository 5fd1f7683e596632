"""A session lasts from plug-in to unplug, through pauses and power cuts."""

from core import record
from save.orders import GRANT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.device import Device
    from core.journal import State
    from core.recorder import Registers
    from meter.metering import Metering
    from save.orders import Orders
    from save.vehicle import Vehicle

_OPEN = 14  # Key of the journal's state: the open session's number and its import register.
_BEGIN, _END = 0, 1
_SETTLE_MS = 200  # Lets the last of the current reach the registers.


class Sessions:
    def __init__(
        self,
        device: "Device",
        metering: "Metering",
        registers: "Registers",
        orders: "Orders | None",
    ) -> None:
        self._device, self._metering, self._registers, self._orders = (
            device,
            metering,
            registers,
            orders,
        )
        self._interrupted = self.is_open()
        self._live_ms = 0
        self.unplugs = 0
        """The vehicle's count when the open session began."""

    def is_open(self) -> bool:
        return self._device.journal.state.get(_OPEN) is not None

    def step(self, vehicle: "Vehicle", live: bool) -> bool:
        """Return whether a session began."""
        now_ms = self._device.clock.uptime_ms
        unplugs, plugged = vehicle.unplugs, vehicle.plugged
        if not self.is_open():
            return bool(plugged) and self._begin(unplugs)
        if plugged and unplugs == self.unplugs:
            self._interrupted = False
        if live or plugged is None or (plugged and unplugs == self.unplugs):
            self._live_ms = now_ms
        elif now_ms - self._live_ms >= _SETTLE_MS:
            self._end("power loss" if self._interrupted else "unplugged")
        return False

    def _begin(self, unplugs: int) -> bool:
        self._metering.catch_up()
        opened = [self._device.journal.next_sequence, self._registers.import_mwh]
        grant = self._orders.grant(False) if self._orders else None
        self.unplugs, self._interrupted = unplugs, False
        detail: dict[int, object] = {0: _BEGIN, 1: opened[0]}
        changes: State = {_OPEN: opened, GRANT: grant}
        return self._device.recorder.write(record.SESSION, self._registers, detail, changes=changes)

    def _end(self, reason: str) -> None:
        self._metering.catch_up()
        state = self._device.journal.state
        number, began_mwh = state[_OPEN]
        tag = (state.get(GRANT) or ("", ""))[1]
        detail: dict[int, object] = {0: _END, 1: number, 2: began_mwh, 3: reason, 4: tag}
        self._device.recorder.write(
            record.SESSION,
            self._registers,
            detail,
            changes={_OPEN: None, GRANT: None},
            reserved=True,
        )
