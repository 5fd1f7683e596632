"""What ESP32 and Pico share through `machine` and `network`."""

import time

import machine
import network

from boards.dns import Name
from boards.physical import PhysicalBoard
from core.clock import unix_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.wiring import Wiring
    from core.seams import BlockDevice, Finder, Frame, Sectors, Stream
    from core.settings import Section

_WATCHDOG_MS = 8_000  # An RP2040 allows 8,388.
_REJOIN_EVERY_MS = 30_000
_CHIP_HZ = 200_000  # A fifth of what a metering chip allows, for the sake of loose wires


class Microcontroller(PhysicalBoard):
    connect_stalls = True  # A TLS handshake does.
    flash: "Callable[[], BlockDevice]"
    timer: "Callable[[], Any]"
    pulse_counter: "Callable[[Any, int], Callable[[], int]]"

    def __init__(self, folder: str, wiring: "Wiring") -> None:
        self._watchdog: Any = None
        self._chip_bus: Any = None
        for select in wiring.atm90e32[4:]:  # One that no point uses must keep off the bus too.
            machine.Pin(select, machine.Pin.OUT, value=1)
        super().__init__(folder, wiring)
        self._wifi: Any = network.WLAN(network.STA_IF)
        self._wifi.active(True)
        self.mac = bytes(self._wifi.config("mac"))
        self._network = wiring.wifi or ()
        self._rejoin_ms = 0

    def open_sectors(self) -> "Sectors":
        if not self.wiring.station:
            return super().open_sectors()
        from core.inplace import InPlaceSectors

        return InPlaceSectors(
            self.folder + "/sectors", self.wiring.journal_sectors, self.flash(), self.random
        )

    def input(self, number: int) -> "Any":
        """Every input is safe when high, so a broken wire must leave it so."""
        return machine.Pin(number, machine.Pin.IN, machine.Pin.PULL_UP)

    def output(self, number: int) -> "Any":
        return machine.Pin(number, machine.Pin.OUT, value=0)

    def pwm(self, number: int) -> "Callable[[int], object]":
        wave = machine.PWM(machine.Pin(number), freq=1_000, duty_u16=65_535)
        return lambda duty: wave.duty_u16(duty * 65_535 // 10_000)

    def duty_meter(self, number: int) -> "Callable[[], int]":
        pin = self.input(number)

        def read() -> int:
            machine.time_pulse_us(pin, 1, 1_100)  # This one may have begun already.
            width_us: int = machine.time_pulse_us(pin, 1, 1_100)
            return min(10 * width_us, 9_990) if width_us >= 0 else 10_000 * pin()

        return read

    def open_serial(self, wiring: "Section", baud: int, framing: str, inverted: bool) -> "Stream":
        from boards.uart import Serial

        return Serial(self.wiring.serial(wiring), baud, framing, inverted)

    def count_pulses(self, wiring: "Section", debounce_ms: int) -> "Callable[[], int]":
        return self.pulse_counter(self.input(self.wiring.pin(wiring, "pin", "input")), debounce_ms)

    def open_metering_chip(self, number: int) -> "Frame":
        select = machine.Pin(self.wiring.chip_select(number), machine.Pin.OUT, value=1)
        bus, sck, mosi, miso = self.wiring.atm90e32[:4]
        self._chip_bus = spi = self._chip_bus or machine.SPI(
            bus,
            baudrate=_CHIP_HZ,
            polarity=1,
            phase=1,
            sck=machine.Pin(sck),
            mosi=machine.Pin(mosi),
            miso=self.input(miso),
        )
        word = bytearray(2)

        def frame(first: int, second: int) -> int:
            """In two transfers, since the chip needs 4 microseconds between the words."""
            select(0)
            for value in (first, second):
                word[0], word[1] = value >> 8, value & 255
                spi.write_readinto(word, word)
            select(1)
            return word[0] << 8 | word[1]

        return frame

    def find(self, host: str) -> "Finder":
        return Name(host, self.random, lambda: (self._wifi.ifconfig()[3], 53))

    def keep_link(self, now_ms: int, may_stall: bool) -> bool:
        self._watchdog = self._watchdog or machine.WDT(timeout=_WATCHDOG_MS)
        self._watchdog.feed()
        if self._wifi.isconnected():
            self._rejoin_ms = now_ms + _REJOIN_EVERY_MS  # The driver gets the first try.
            return True
        if may_stall and now_ms >= self._rejoin_ms:
            self._rejoin_ms = now_ms + _REJOIN_EVERY_MS
            try:
                self._wifi.disconnect()
                self._wifi.connect(*self._network)
            except OSError as error:
                self.log("Wi-Fi failed: " + repr(error))
        return False

    def take_time(self, unix_ms: int) -> None:
        """TLS checks a certificate's dates against the port's own clock."""
        super().take_time(unix_ms)
        date = time.gmtime(unix_ms // 1000 - unix_seconds(0, time.gmtime(0)[0]))
        machine.RTC().datetime((date[0], date[1], date[2], date[6], date[3], date[4], date[5], 0))

    def stop(self) -> None:
        super().stop()
        if self._watchdog:  # It cannot be stopped, and must not bite while we are reflashed.
            feed = self._watchdog.feed
            self._feeder = self.timer()
            self._feeder.init(period=1_000, callback=lambda _: feed())
