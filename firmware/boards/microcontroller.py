"""What ESP32 and Pico share through `machine` and `network`."""

import time

import machine
import network

from boards.network import connect
from boards.physical import PhysicalBoard
from core.clock import unix_seconds

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.wiring import Wiring
    from core.seams import BlockDevice, Role, Sectors, Stream
    from core.settings import Section

_WATCHDOG_MS = 8_000  # An RP2040 allows 8,388.
_REJOIN_EVERY_MS = 30_000
_SPI_HZ = 1_000_000  # What an MCP3208 allows at 3.3 V


class Microcontroller(PhysicalBoard):
    connect_stalls = True  # A TLS handshake does.
    flash: "Callable[[], BlockDevice]"
    internal_analog: "Callable[[int], Callable[[], int]]"
    new_timer: "Callable[[], Any]"

    def __init__(self, folder: str, wiring: "Wiring") -> None:
        self._spi: Any = None
        self._timer: Any = None
        self._watchdog: Any = None
        if wiring.mcp3208:
            bus, sck, mosi, miso, select = wiring.mcp3208
            self._select = machine.Pin(select, machine.Pin.OUT, value=1)
            self._spi = machine.SPI(
                bus,
                baudrate=_SPI_HZ,
                sck=machine.Pin(sck),
                mosi=machine.Pin(mosi),
                miso=machine.Pin(miso),
            )
            self.range_mv = PhysicalBoard.range_mv
        super().__init__(folder, wiring)
        self._wifi: Any = network.WLAN(network.STA_IF)
        self._wifi.active(True)
        self.mac = bytes(self._wifi.config("mac"))
        self._rejoin_ms = 0

    def open_sectors(self) -> "Sectors":
        if not self.wiring.station:
            return super().open_sectors()
        from core.inplace import InPlaceSectors

        return InPlaceSectors(
            self.folder + "/sectors", self.wiring.journal_sectors, self.flash(), self.random
        )

    def analog(self, number: int) -> "Callable[[], int]":
        if self._spi is None:
            return self.internal_analog(number)
        request, reply = bytes((6 | number >> 2, (number & 3) << 6, 0)), bytearray(3)

        def read() -> int:
            self._select(0)
            self._spi.write_readinto(request, reply)
            self._select(1)
            return (reply[1] & 15) << 8 | reply[2]

        return read

    def input(self, number: int) -> "Any":
        return machine.Pin(number, machine.Pin.IN)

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

    def start_timer(self, period_ms: int, tick: "Callable[[], None]") -> None:
        def fire(_timer: object) -> None:
            if not self.converter.busy:  # A burst has it, and ticks between its frames.
                tick()

        self._timer = self.new_timer()
        self._timer.init(period=period_ms, mode=machine.Timer.PERIODIC, callback=fire)

    def between_frames(self) -> None:
        if self.station:
            self.station.tick()

    def open_serial(self, wiring: "Section", baud: int, framing: str, inverted: bool) -> "Stream":
        number, rx, tx = self.wiring.serial(wiring)
        options: dict[str, Any] = {} if tx is None else {"tx": machine.Pin(tx)}
        uart: Any = machine.UART(
            number,
            baudrate=baud,
            bits=int(framing[0]),
            parity={"N": None, "E": 0, "O": 1}[framing[1]],
            stop=int(framing[2]),
            rx=machine.Pin(rx),
            rxbuf=2048,
            timeout=0,
            invert=machine.UART.INV_RX if inverted else 0,
            **options,
        )
        return _Serial(uart)

    def count_pulses(self, wiring: "Section", debounce_ms: int) -> "Callable[[], int]":
        pin = self.input(self.wiring.pin(wiring, "pin", "input"))
        seen: list[Any] = [0, time.ticks_add(time.ticks_ms(), -debounce_ms)]

        def edge(_pin: object) -> None:
            """A fall counts if the line had been quiet, so neither edge's bounce does."""
            now = time.ticks_ms()
            if not pin() and not 0 <= time.ticks_diff(now, seen[1]) < debounce_ms:
                seen[0] = (seen[0] + 1) & 0x3FFFFFFF
            seen[1] = now

        pin.irq(edge, machine.Pin.IRQ_FALLING | machine.Pin.IRQ_RISING)
        return lambda: int(seen[0])

    def connect(self, host: str, port: int, ca: bytes | None) -> "Stream":
        address = self.address_of(host)
        if not self._wifi.isconnected() or address is None:
            raise OSError("Wi-Fi is down, or there is no address for " + host)
        return connect(host, port, ca, address)

    def name_server(self) -> tuple[str, int]:
        return self._wifi.ifconfig()[3], 53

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
                self._wifi.connect(*self.wiring.wifi or ())
            except OSError as error:
                self.log("Wi-Fi failed: " + repr(error))
        return False

    def take_time(self, unix_ms: int) -> None:
        """TLS checks a certificate's dates against the port's own clock."""
        super().take_time(unix_ms)
        date = time.gmtime(unix_ms // 1000 - unix_seconds(0, time.gmtime(0)[0]))
        machine.RTC().datetime((date[0], date[1], date[2], date[6], date[3], date[4], date[5], 0))

    def serve(self, make_role: "Callable[[], Role]") -> None:
        try:
            super().serve(make_role)
        except KeyboardInterrupt:
            if self._watchdog:  # It cannot be stopped, and must not bite while we are reflashed.
                self._timer = self._timer or self.new_timer()
                self._timer.init(period=1_000, callback=lambda _: self._watchdog.feed())
            raise


class _Serial:
    """A UART reads 0 bytes on some ports when it has none, which a Stream takes for closed."""

    def __init__(self, uart: "Any") -> None:
        self._uart = uart

    def readinto(self, buffer: bytearray) -> int | None:
        return self._uart.readinto(buffer) or None

    def write(self, data: bytes) -> int | None:
        return self._uart.write(data) or None

    def close(self) -> None:
        self._uart.deinit()
