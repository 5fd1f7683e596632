"""What all physical boards share. A subclass supplies the pins, the timer and the watchdog."""

import time

from boards.network import Networked, connect
from boards.ntp import TimeClient
from core.clock import Clock
from core.files import FileSectors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.wiring import Wiring
    from core.seams import Finder, Role, Sectors, Sink, Stream

_BLINK_MS = 500
_STALL_MS = 30
_BETWEEN_BURSTS_MS, _IDLE_MS = 2, 15


class PhysicalBoard(Networked):
    connect_stalls = False
    deepest_decision = 1 << 29
    """How much of the stack may be in use for a station's tick to go on and decide."""
    mac: bytes
    # Each takes a pin's number, and returns what reads or sets it without allocating.
    analog: "Callable[[int], Callable[[], int]]"
    input: "Callable[[int], Callable[[], int]]"
    output: "Callable[[int], Callable[[int], object]]"
    pwm: "Callable[[int], Callable[[int], object]]"
    duty_meter: "Callable[[int], Callable[[], int]]"
    find: "Callable[[str], Finder]"
    open_converter: "Callable[[], Any]"
    start_timer: "Callable[[int, Any], None]"

    def __init__(self, folder: str, wiring: "Wiring") -> None:
        self.folder, self.wiring = folder, wiring
        self.station: Any = None
        self.converter: Any = self.open_converter() if wiring.sampled_in_turn() else None
        self.channels = max(len(wiring.sampled_in_turn()), 1)
        self.sample_rate_hz: int = self.converter.rate_hz if self.converter else 1
        if wiring.station:
            from boards.station import PinStation

            self.station = PinStation(self, wiring.station)
        self.sectors = self.open_sectors()
        self.stalls = 0
        self._led = self.status_led()
        self._time_server = wiring.time_server[0]
        self._time = TimeClient(wiring.time_server[1], self.random)
        self._names: dict[str, Finder] = {}
        self._uptime = Clock(self.ticks_ms(), 0)
        self._reply: int | None = None
        self._blinks = 0
        self._linked = False

    def range_mv(self, number: int) -> tuple[int, int]:
        """Return an input's lowest level, and the span that the counts 0 to 4096 stand for."""
        return 0, 3_300

    def open_sectors(self) -> "Sectors":
        return FileSectors(self.folder + "/journal", self.wiring.journal_sectors)

    def status_led(self) -> "Any":
        return None if self.wiring.led is None else self.output(self.wiring.led)

    def keep_link(self, now_ms: int, may_stall: bool) -> bool:
        """Feed any watchdog, mend the network, and return whether it is up."""
        return True

    def take_time(self, unix_ms: int) -> None:
        self._reply = unix_ms

    def address_of(self, host: str) -> str | None:
        """Return what is known so far, and keep looking from now on."""
        if host not in self._names:
            self._names[host] = self.find(host)
        return self._names[host].address

    def connect(self, host: str, port: int, ca: bytes | None) -> "Stream":
        address = self.address_of(host)
        if address is None or not self._linked:
            raise OSError("the network is down, or there is no address yet for " + host)
        return connect(host, port, ca, address)

    def time_reply(self) -> int | None:
        reply, self._reply = self._reply, None
        return reply

    def sample(self, sink: "Sink") -> None:
        if self.converter:
            self.converter.sample(sink)

    def log(self, text: str) -> None:
        print(text)

    def prepare(self, role: "Role") -> int:
        """See to the board's own affairs before a step, and return the uptime."""
        self._uptime.advance(self.ticks_ms())
        now_ms = self._uptime.uptime_ms
        charging = self.station and self.station.coil
        self._linked = self.keep_link(now_ms, not (charging and self.connect_stalls))
        if self._linked:
            for name in self._names.values():
                name.poll(now_ms)
            if unix_ms := self._time.poll(now_ms, self.address_of(self._time_server)):
                self.take_time(unix_ms)
        if self._led and now_ms // _BLINK_MS != self._blinks:  # Steady once the broker is reached.
            self._blinks = now_ms // _BLINK_MS
            self._led(1 if role.status()["online"] else self._blinks & 1)
        return now_ms

    def conclude(self, began_ms: int, more: bool) -> None:
        if self.station and self.station.failure:
            raise self.station.failure
        self._uptime.advance(self.ticks_ms())
        if self._uptime.uptime_ms - began_ms > _STALL_MS:
            self.stalls += 1
        self.rest(more)

    def rest(self, more: bool) -> None:
        if not more:
            time.sleep_ms(_BETWEEN_BURSTS_MS if self.converter else _IDLE_MS)

    def stop(self) -> None:
        """Leave nothing running that would outlive this object."""
        if self.station:
            self.station.make_safe()
