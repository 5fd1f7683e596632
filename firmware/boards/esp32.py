"""ESP32, ESP32-S3 and ESP32-C3."""

import esp32
import machine

from boards.microcontroller import Microcontroller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.wiring import Wiring

_LOW_MV, _SPAN_MV = 150, 2_300  # Where the converter is linear at 11 dB
_SPI_HZ = 1_000_000  # What an MCP3208 allows at 3.3 V
_LONGEST_FILTER_NS = 12_000


class Esp32(Microcontroller):
    def __init__(self, folder: str, wiring: "Wiring") -> None:
        self._counters = 0
        self._timer: Any = None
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
        super().__init__(folder, wiring)

    def open_converter(self) -> "Any":
        from boards.burst import Bursts

        return Bursts([self.analog(pin) for pin in self.wiring.analog], self._between, self.log)

    def range_mv(self, number: int) -> tuple[int, int]:
        return super().range_mv(number) if self.wiring.on_mcp3208(number) else (_LOW_MV, _SPAN_MV)

    def analog(self, number: int) -> "Callable[[], int]":
        if not self.wiring.on_mcp3208(number):
            # Use the chip's own calibration. Beyond the linear range a sample is put at a rail.
            read_uv = machine.ADC(machine.Pin(number), atten=machine.ADC.ATTN_11DB).read_uv
            return lambda: min(max((read_uv() // 1000 - _LOW_MV) * 4096 // _SPAN_MV, 0), 4095)
        request, reply = bytes((6 | number >> 2, (number & 3) << 6, 0)), bytearray(3)
        select, exchange = self._select, self._spi.write_readinto

        def read() -> int:
            select(0)
            exchange(request, reply)
            select(1)
            return (reply[1] & 15) << 8 | reply[2]

        return read

    def start_timer(self, period_ms: int, tick: "Callable[[], None]") -> None:
        def fire(_timer: object) -> None:
            # A burst has the converter, and ticks between its frames.
            if not (self.converter and self.converter.busy):
                tick()

        self._timer = self.timer()
        self._timer.init(period=period_ms, mode=machine.Timer.PERIODIC, callback=fire)

    def _between(self) -> None:
        if self.station:
            self.station.in_burst = True
            self.station.tick()
            self.station.in_burst = False

    def pulse_counter(self, pin: "Any", debounce_ms: int) -> "Callable[[], int]":
        from boards.pulses import Pulses

        falls = None
        # A C3 has no counter, and before 1.26 MicroPython has no driver.
        kind: Any = getattr(machine, "Counter", None)
        if kind and self._counters < self.wiring.profile["counters"]:
            falls = kind(self._counters, pin, edge=kind.FALLING, filter_ns=_LONGEST_FILTER_NS).value
            self._counters += 1
        return Pulses(pin, debounce_ms, falls).count

    def flash(self) -> "Any":
        partitions = esp32.Partition.find(esp32.Partition.TYPE_DATA, label="vfs")
        if not partitions:
            raise ValueError("a charger needs MicroPython's usual littlefs partition, `vfs`")
        return partitions[0]

    def timer(self) -> "Any":
        return self._timer or machine.Timer(0)


def make(folder: str, wiring: "Wiring") -> Esp32:
    return Esp32(folder, wiring)
