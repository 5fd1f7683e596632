"""A Raspberry Pi under Linux, with an MCP3208. systemd starts it again if it ends or hangs."""

import _thread
import time

from boards import sysfs, tty
from boards.linux import Name, Watchdog
from boards.physical import PhysicalBoard
from core import files
from core.digest import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.wiring import Wiring
    from core.seams import Finder, Frame, Stream
    from core.settings import Section

_PWM_PERIOD_NS = 1_000_000


class RaspberryPi(PhysicalBoard):
    def __init__(self, folder: str, wiring: "Wiring") -> None:
        super().__init__(folder, wiring)
        self._watchdog = Watchdog()
        cards = sysfs.SYS + "/class/net"
        address = files.read(cards + "/eth0/address") or files.read(cards + "/wlan0/address")
        self.mac = (
            bytes.fromhex(address.decode().strip().replace(":", ""))
            if address
            else b"\x02" + sha256(folder.encode())[:5]
        )

    def open_converter(self) -> "Any":
        from boards.burst import Bursts

        return Bursts([self.analog(pin) for pin in self.wiring.analog], lambda: None, self.log)

    def analog(self, number: int) -> "Callable[[], int]":
        return sysfs.reader(sysfs.converter_channel(number))

    def input(self, number: int) -> "Callable[[], int]":
        path = sysfs.gpio(number, b"in")
        if not sysfs.pull_up(number):
            self.log(f"GPIO {number} could not be pulled up, so it needs its resistor")
        return sysfs.reader(path)

    def output(self, number: int) -> "Callable[[int], object]":
        write = sysfs.writer(sysfs.gpio(number, b"low"))
        return lambda level: write(b"1" if level else b"0")

    def pwm(self, number: int) -> "Callable[[int], object]":
        folder = sysfs.pwm(number)
        for name, value in (
            ("period", _PWM_PERIOD_NS),
            ("duty_cycle", _PWM_PERIOD_NS),
            ("enable", 1),
        ):
            sysfs.writer(f"{folder}/{name}")(b"%d" % value)
        write = sysfs.writer(folder + "/duty_cycle")
        return lambda duty: write(b"%d" % (duty * _PWM_PERIOD_NS // 10_000))

    def duty_meter(self, number: int) -> "Callable[[], int]":
        raise ValueError("a Raspberry Pi cannot time a pilot")

    def start_timer(self, period_ms: int, tick: "Callable[[], None]") -> None:
        """A thread, so that it goes on while the main loop waits for the SD card."""

        def loop() -> None:
            while True:
                time.sleep_ms(period_ms)
                tick()

        _thread.start_new_thread(loop, ())

    def open_metering_chip(self, number: int) -> "Frame":
        """By plain pins: SPI 0 is the converter's, and on most models SPI 1 lacks mode 3."""
        chosen, pins = self.wiring.chip_select(number), self.wiring.atm90e32
        outputs = {pin: sysfs.writer(sysfs.gpio(pin, b"high")) for pin in pins[1:3] + pins[4:]}
        clock, send, select = outputs[pins[1]], outputs[pins[2]], outputs[chosen]
        receive = self.input(pins[3])

        def frame(first: int, second: int) -> int:
            bits, answer = first << 16 | second, 0
            select(b"0")
            try:
                for place in range(31, -1, -1):
                    clock(b"0")
                    if place == 31 or (bits >> place ^ bits >> place + 1) & 1:
                        send(b"1" if bits >> place & 1 else b"0")
                    clock(b"1")
                    answer = answer << 1 | receive() if place < 16 else 0
            finally:
                select(b"1")
            return answer

        return frame

    def find(self, host: str) -> "Finder":
        return Name(host)

    def keep_link(self, now_ms: int, may_stall: bool) -> bool:
        self._watchdog.feed(now_ms)
        return True

    def open_serial(self, wiring: "Section", baud: int, framing: str, inverted: bool) -> "Stream":
        return tty.open_serial(wiring, baud, framing, inverted)

    def count_pulses(self, wiring: "Section", debounce_ms: int) -> "Callable[[], int]":
        read = self.input(self.wiring.pin(wiring, "pin", "input"))
        seen = [0, 0]  # Pulses, and for how long the line has been high

        def poll() -> None:
            high = read()
            if not high and seen[1] >= debounce_ms:
                seen[0] = (seen[0] + 1) & 0x3FFFFFFF
            seen[1] = min(seen[1] + 2, debounce_ms) if high else 0

        self.start_timer(2, poll)
        return lambda: seen[0]


def make(folder: str, wiring: "Wiring") -> RaspberryPi:
    return RaspberryPi(folder, wiring)
