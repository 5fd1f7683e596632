"""An ESP32's `machine`, `network`, `esp32` and `time`, refusing what its manual rules out.

The limits are from MicroPython's quick reference and the chips' data sheets. Calls take their time
here, but code takes none: tests/chip has the stand-ins on which it does.
"""

import math
import sys
import time as real_time

PORTS = {
    "esp32": {"pins": range(40), "input_only": range(34, 40), "adc": range(32, 40), "timers": 4},
    "esp32_s3": {"pins": range(49), "input_only": (), "adc": range(1, 11), "timers": 4},
    "esp32_c3": {"pins": range(22), "input_only": (), "adc": range(5), "timers": 2},
}
CONVERSION_US = 70


class World:
    """Stands in for all four modules at once. Time passes only as the firmware uses it."""

    STA_IF = 0

    def __init__(self, name, flash_device=None):
        global world  # noqa: PLW0603  # As on a board, there is one of everything.
        world = self
        self.name, self.port = name, PORTS[name]
        self.now_us = (1 << 30) - 300_000
        self.levels, self.signals, self.duties, self.handlers = {}, {}, {}, {}
        self.timers, self.joins, self.pulled_up = [], 0, set()
        self.fed_us = self.date = None
        self.connected = self.adc_fails = self.in_timer = False
        self.reachable, self.flash_device = True, flash_device
        for kind in (Pin, ADC, PWM, Timer, WDT, SPI, UART, RTC, WLAN, Partition):
            setattr(self, kind.__name__, kind)
        for module in list(sys.modules):
            if module.startswith("boards."):
                del sys.modules[module]
                if hasattr(sys.modules["boards"], module[7:]):
                    delattr(sys.modules["boards"], module[7:])
        for module in ("machine", "network", "time", "esp32"):
            sys.modules[module] = self

    def spend(self, duration_us):
        self.now_us += duration_us
        assert self.fed_us is None or self.now_us - self.fed_us < 8_000_000, "the watchdog bit"
        for timer in self.timers:
            if self.now_us >= timer.due_us and not self.in_timer:
                timer.due_us, self.in_timer = self.now_us + timer.period_us, True
                timer.callback(timer)
                self.in_timer = False

    def convert(self, pin):
        """Return the pin's volts at this moment, so that channels are sampled in turn."""
        volts = self.signals[pin](self.now_us % 1_000_000 / 1e6)
        self.now_us += CONVERSION_US
        return volts

    def ticks_us(self):
        self.spend(5)
        return self.now_us & 0x3FFFFFFF

    def ticks_ms(self):
        return self.now_us // 1000 & 0x3FFFFFFF

    def ticks_add(self, ticks, delta):
        assert -(1 << 29) <= delta < 1 << 29
        return (ticks + delta) & 0x3FFFFFFF

    def ticks_diff(self, a, b):
        return ((a - b + (1 << 29)) & 0x3FFFFFFF) - (1 << 29)

    def sleep_ms(self, duration_ms):
        for _ in range(duration_ms):
            self.spend(1000)

    def gmtime(self, seconds):
        return real_time.gmtime(seconds + 946_684_800)[:8]


def sine(bias_v, rms_v, lag_deg=0):
    lag = math.radians(lag_deg)
    return lambda t: bias_v + rms_v * math.sqrt(2) * math.sin(100 * math.pi * t - lag)


class Pin:
    IN, OUT, PULL_UP, IRQ_FALLING, IRQ_RISING = 0, 1, 2, 4, 8

    def __init__(self, number, mode=None, pull=None, value=None):
        assert number in world.port["pins"], number
        assert not (mode == Pin.OUT and number in world.port["input_only"])
        self.number, self.mode = number, mode
        if pull == Pin.PULL_UP:
            world.pulled_up.add(number)
        if value is not None:
            self(value)

    def __call__(self, value=None):
        if value is None:
            return world.levels.get(self.number, int(self.number in world.pulled_up))
        assert self.mode == Pin.OUT
        world.levels[self.number] = int(value)
        return None

    def irq(self, handler, trigger):
        world.handlers[self.number] = lambda: handler(self)


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin, atten=None):
        self.number = pin.number
        assert self.number in world.port["adc"] and atten == ADC.ATTN_11DB

    def read_uv(self):
        """Right to a millivolt between 0.15 and 2.45 V, and flattening out beyond."""
        if world.adc_fails:
            raise OSError(116)
        volts = world.convert(self.number) if self.number in world.signals else 0
        return 1000 * round(
            1000 * (max(volts, 0.142) if volts <= 2.45 else 2.45 + (volts - 2.45) * 0.6)
        )


class SPI:
    """With an MCP3208 on it."""

    def __init__(self, bus, baudrate, sck, mosi, miso):
        assert baudrate <= 1_000_000
        assert bus == 1 or (bus == 2 and world.name != "esp32_c3")

    def write_readinto(self, request, reply):
        assert request[0] >> 1 == 3 and len(request) == len(reply) == 3
        channel = (request[0] & 1) << 2 | request[1] >> 6
        volts = world.convert(channel) if channel in world.signals else 0
        counts = min(int(volts / 3.3 * 4096), 4095)
        reply[1], reply[2] = 0xE0 | counts >> 8, counts & 255


class PWM:
    def __init__(self, pin, freq, duty_u16):
        assert freq == 1000 and pin.number not in world.port["input_only"]
        self.number = pin.number
        self.duty_u16(duty_u16)

    def duty_u16(self, duty):
        assert 0 <= duty <= 65_535
        world.duties[self.number] = duty


class Timer:
    PERIODIC = 1

    def __init__(self, number):
        assert 0 <= number < world.port["timers"]

    def init(self, period, callback, mode=PERIODIC):
        self.period_us, self.callback, self.due_us = 1000 * period, callback, 0
        world.timers = [self]


class WDT:
    def __init__(self, timeout):
        assert timeout >= 1000

    def feed(self):
        world.fed_us = world.now_us


class UART:
    INV_RX = 4

    def __init__(self, number, **options):
        assert number in (1, 2) and options["timeout"] == 0
        world.uart = options

    def readinto(self, buffer):
        return 0


class RTC:
    def datetime(self, date):
        assert len(date) == 8
        world.date = date


class WLAN:
    def __init__(self, interface):
        self.on = False

    def active(self, on):
        self.on = on

    def config(self, name):
        assert self.on and name == "mac"
        return b"\x02fake!"

    def connect(self, ssid, password):
        assert self.on
        world.joins += 1
        world.connected = world.reachable

    def disconnect(self):
        world.connected = False

    def isconnected(self):
        return world.connected


class Partition:
    TYPE_DATA = 1

    @staticmethod
    def find(kind, label):
        return [world.flash_device]
