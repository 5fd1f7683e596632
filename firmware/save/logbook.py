"""Signs changes of the charger's state, at a rate that a flapping pilot cannot fill flash with."""

from core import record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.device import Device
    from core.recorder import Registers

_BURST = 40
_EVENT_EVERY_MS = 60_000
_NOTABLE_CHANGE_MA = 1_000


class Logbook:
    def __init__(self, device: "Device", registers: "Registers") -> None:
        self._device, self._registers = device, registers
        self._last: tuple[str, str | None, int | None] = ("", None, 0)
        self._paid_until_ms = -_BURST * _EVENT_EVERY_MS

    def note(self, state: str, reason: str | None, offer_ma: int | None) -> None:
        """Past the rate changes are skipped, but the state that lasts is written in the end."""
        if (state, reason) == self._last[:2]:
            if abs((offer_ma or 0) - (self._last[2] or 0)) < _NOTABLE_CHANGE_MA:
                return
            spare = _BURST // 2  # A wandering offer leaves the other half to changes of state.
        else:
            spare = -_BURST if "fault" in state else 0
        now_ms = self._device.clock.uptime_ms
        paid_until_ms = (
            max(self._paid_until_ms, now_ms - _BURST * _EVENT_EVERY_MS) + _EVENT_EVERY_MS
        )
        if paid_until_ms + spare * _EVENT_EVERY_MS > now_ms:
            return
        if self._device.recorder.event(
            record.CHARGER_STATE, state, reason, offer_ma, registers=self._registers
        ):
            self._last, self._paid_until_ms = (state, reason, offer_ma), paid_until_ms
