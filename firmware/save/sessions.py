"""A session lasts from plug-in to unplug, through pauses and power cuts.

Its OCMF payload is journalled in one frame with its end, and stays in the state until the event
with the signature is written. So each end has exactly one such event, wherever the power is cut.
"""

from core import record
from core.clock import UNKNOWN
from save import ocmf
from save.orders import GRANT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.device import Device
    from core.journal import State
    from core.p256 import Sliced
    from core.recorder import Registers
    from meter.metering import Metering
    from save.orders import Orders
    from save.vehicle import Vehicle

_OPEN = 14  # Key of the journal's state: the open session's number and its import register.
_BEGAN = 16  # Its number, time and clock state. Apart, so that older firmware can take over.
_PAGE = 17  # How many OCMF payloads there have been.
_UNSIGNED = 18  # A session's number and its OCMF payload.
_BEGIN, _END = 0, 1
_SLICES_A_STEP = 4
_SETTLE_MS = 200  # Lets the last of the current reach the registers.


class Sessions:
    def __init__(
        self,
        device: "Device",
        metering: "Metering",
        registers: "Registers",
        orders: "Orders | None",
    ) -> None:
        self._device = device
        self._metering = metering
        self._registers = registers
        self._orders = orders
        self._interrupted = self.is_open()
        self._live_ms = 0
        self._signing: Sliced[None] | None = None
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
        elif now_ms - self._live_ms >= _SETTLE_MS and not self._device.journal.state.get(_UNSIGNED):
            self._end("power loss" if self._interrupted else "unplugged")
        return False

    def sign(self) -> bool:
        """Do a few slices of the last session's OCMF signature; return whether more is ready."""
        journal = self._device.journal
        unsigned = journal.state.get(_UNSIGNED)
        if not unsigned or not journal.has_room(True):
            return False
        self._signing = self._signing or self._sign(*unsigned)
        try:
            for _ in range(_SLICES_A_STEP):
                next(self._signing)
        except StopIteration:
            self._signing = None
        return True

    def _sign(self, number: int, payload: str) -> "Sliced[None]":
        signature = yield from self._device.signer.sign_json(payload)
        self._device.recorder.event(
            record.OCMF_SIGNED,
            number,
            payload,
            signature,
            registers=self._registers,
            changes={_UNSIGNED: None},
            reserved=True,
        )

    def _begin(self, unplugs: int) -> bool:
        self._metering.catch_up()
        opened = [self._device.journal.next_sequence, self._registers.import_mwh]
        grant = self._orders.grant(False) if self._orders else None
        self.unplugs, self._interrupted = unplugs, False
        detail: dict[int, object] = {0: _BEGIN, 1: opened[0]}
        changes: State = {_OPEN: opened, _BEGAN: [opened[0], self._now()], GRANT: grant}
        if not self._device.recorder.write(
            record.SESSION, self._registers, detail, changes=changes
        ):
            return False
        self._registers.recorded_quality = 0
        return True

    def _end(self, reason: str) -> None:
        self._metering.catch_up()
        state = self._device.journal.state
        number, began_mwh = state[_OPEN]
        tag = (state.get(GRANT) or ("", ""))[1]
        detail: dict[int, object] = {0: _END, 1: number, 2: began_mwh, 3: reason, 4: tag}
        page = state.get(_PAGE, 0) + 1
        unsigned = [number, self._payload(page, tag)]
        self._device.recorder.write(
            record.SESSION,
            self._registers,
            detail,
            changes={_OPEN: None, GRANT: None, _PAGE: page, _UNSIGNED: unsigned},
            reserved=True,
        )

    def _payload(self, page: int, tag: str) -> str:
        state, registers = self._device.journal.state, self._registers
        number, began_mwh = state[_OPEN]
        dated = state.get(_BEGAN)
        began_s, began_clock = dated[1] if dated and dated[0] == number else (0, UNKNOWN)
        ended_s, ended_clock = self._now()
        # A power cut forgets the quality so far, but is itself a cause of an estimate.
        estimated = bool((registers.recorded_quality | registers.quality) & ~record.COPIED)
        moment = "P" if self._interrupted else "E"
        begin = ocmf.reading("B", began_s, began_clock, began_mwh, False)
        end = ocmf.reading(moment, ended_s, ended_clock, registers.import_mwh, estimated)
        return ocmf.payload(self._device.signer.id.hex(), page, tag, begin, end)

    def _now(self) -> list[int]:
        clock = self._device.clock
        return [clock.unix_ms() // 1000, clock.state()]
