"""What all physical boards share. A subclass supplies the pins, the timer and the watchdog."""

import time

from boards import burst
from boards.dns import Name
from boards.network import Networked
from boards.ntp import TimeClient
from core.clock import Clock
from core.files import FileSectors

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.wiring import Wiring
    from core.seams import Role, Sectors, Sink

_BLINK_MS = 500


class PhysicalBoard(Networked):
    range_mv = (0, 3_300)
    """The lowest input level, and the span, that the counts 0 to 4096 stand for."""
    sample_rate_hz = burst.RATE_HZ
    connect_stalls = False
    mac: bytes
    # Each takes a pin's number, and returns what reads or sets it without allocating.
    analog: "Callable[[int], Callable[[], int]]"
    input: "Callable[[int], Callable[[], int]]"
    output: "Callable[[int], Callable[[int], object]]"
    pwm: "Callable[[int], Callable[[int], object]]"
    duty_meter: "Callable[[int], Callable[[], int]]"
    name_server: "Callable[[], tuple[str, int]]"
    start_timer: "Callable[[int, Callable[[], None]], None]"

    def __init__(self, folder: str, wiring: "Wiring") -> None:
        self.folder, self.wiring = folder, wiring
        self.channels = max(len(wiring.analog), 1)
        self.station: Any = None
        if wiring.station:  # First, so that the coil is held off from here on.
            from boards.station import PinStation

            self.station = PinStation(self, wiring.station)
        self.sectors = self.open_sectors()
        self.converter = self.open_converter()
        self._led = self.status_led()
        self._time = TimeClient(wiring.time_server[1], self.random)
        self._names: dict[str, Name] = {}
        self._uptime = Clock(self.ticks_ms(), 0)
        self._reply: int | None = None
        self._blinks = 0

    def open_sectors(self) -> "Sectors":
        return FileSectors(self.folder + "/journal", self.wiring.journal_sectors)

    def open_converter(self) -> "Any":
        return burst.Bursts([self.analog(pin) for pin in self.wiring.analog], self.between_frames)

    def status_led(self) -> "Any":
        return None if self.wiring.led is None else self.output(self.wiring.led)

    def between_frames(self) -> None:
        """Called during a burst, when the converter is free."""

    def keep_link(self, now_ms: int, may_stall: bool) -> bool:
        """Feed any watchdog, mend the network, and return whether it is up."""
        return True

    def take_time(self, unix_ms: int) -> None:
        self._reply = unix_ms

    def address_of(self, host: str) -> str | None:
        """Return what is known so far, and keep looking from now on."""
        if host not in self._names:
            self._names[host] = Name(host, self.random)
        return self._names[host].address

    def time_reply(self) -> int | None:
        reply, self._reply = self._reply, None
        return reply

    def sample(self, sink: "Sink") -> None:
        self.converter.sample(sink)

    def log(self, text: str) -> None:
        print(text)

    def serve(self, make_role: "Callable[[], Role]") -> None:
        try:
            role = make_role()
            while True:
                self.turn(role)
        finally:
            if self.station:
                self.station.make_safe()

    def turn(self, role: "Role") -> None:
        self._uptime.advance(self.ticks_ms())
        now_ms, may_stall = self._uptime.uptime_ms, not (self.station and self.station.coil)
        if self.keep_link(now_ms, may_stall):
            for name in self._names.values():
                name.poll(now_ms, self.name_server)
            if unix_ms := self._time.poll(now_ms, self.address_of(self.wiring.time_server[0])):
                self.take_time(unix_ms)
        if self._led and now_ms // _BLINK_MS != self._blinks:  # Steady once the broker is reached.
            self._blinks = now_ms // _BLINK_MS
            self._led(1 if role.status()["online"] else self._blinks & 1)
        if not role.step():
            time.sleep_ms(2)
