"""`machine`, `network`, `esp32`, `rp2` and `time` for one port, refusing what its manual rules out.

The limits are from MicroPython's quick references and the chips' data sheets.
"""

import math
import sys
import time as real_time

import uctypes

PORTS = {
    "esp32": {"pins": range(40), "input_only": range(34, 40), "adc": range(32, 40), "timers": 4},
    "esp32_s3": {"pins": range(49), "input_only": (), "adc": range(1, 11), "timers": 4},
    "esp32_c3": {"pins": range(22), "input_only": (), "adc": range(5), "timers": 2},
    "pico_w": {
        "pins": range(29),
        "input_only": (),
        "adc": range(26, 29),
        "base": 0x4004C000,
        "dreq": 36,
    },
    "pico_2_w": {
        "pins": range(29),
        "input_only": (),
        "adc": range(26, 29),
        "base": 0x400A0000,
        "dreq": 48,
    },
}


class World:
    """Stands in for all five modules at once. Time passes only as the firmware uses it."""

    STA_IF = 0

    def __init__(self, name, flash_device=None):
        global world  # noqa: PLW0603  # As on a board, there is one of everything.
        world = self
        self.port, self.is_esp = PORTS[name], name.startswith("esp")
        self.now_us = (1 << 30) - 300_000
        self.levels, self.signals, self.duties, self.handlers, self.registers = {}, {}, {}, {}, {}
        self.timers, self.channels, self.joins = [], [], 0
        self.fed_us = self.date = self.ring_began_us = None
        self.connected = self.adc_fails = self.in_timer = False
        self.reachable, self.flash_device = True, flash_device
        self.Pin, self.ADC, self.PWM, self.Timer, self.WDT, self.SPI = (
            Pin,
            ADC,
            PWM,
            Timer,
            WDT,
            SPI,
        )
        self.UART, self.RTC, self.WLAN, self.DMA, self.Partition = UART, RTC, WLAN, DMA, Partition
        self.mem32 = Registers()
        for module in list(sys.modules):
            if module.startswith("boards."):
                del sys.modules[module]
                if hasattr(sys.modules["boards"], module[7:]):
                    delattr(sys.modules["boards"], module[7:])
        for module in ("machine", "network", "time", "esp32" if self.is_esp else "rp2"):
            sys.modules[module] = self
        if not self.is_esp:
            __import__("boards.pico")
            sys.modules["boards.pico"].chip = lambda: "RP2350" if "2" in name else "RP2040"

    def spend(self, duration_us):
        self.now_us += duration_us
        assert self.fed_us is None or self.now_us - self.fed_us < 8_000_000, "the watchdog bit"
        for timer in self.timers:
            if self.now_us >= timer.due_us and not self.in_timer:
                timer.due_us, self.in_timer = self.now_us + timer.period_us, True
                timer.callback(timer)
                self.in_timer = False

    def volts(self, pin, at_us=None):
        return self.signals[pin]((self.now_us if at_us is None else at_us) % 1_000_000 / 1e6)

    def ticks_us(self):
        self.spend(40)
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
        return real_time.gmtime(seconds + (946_684_800 if self.is_esp else 0))[:8]

    def time_pulse_us(self, pin, level, timeout_us):
        return self.duties.get(pin.number, -2)

    def Flash(self):  # noqa: N802
        return self.flash_device


def sine(bias_v, rms_v):
    return lambda t: bias_v + rms_v * math.sqrt(2) * math.sin(100 * math.pi * t)


class Pin:
    IN, OUT, IRQ_FALLING, IRQ_RISING = 0, 1, 4, 8

    def __init__(self, number, mode=None, value=None):
        assert number in world.port["pins"] or (number == "LED" and not world.is_esp), number
        assert not (mode == Pin.OUT and number in world.port["input_only"])
        self.number, self.mode = number, mode
        if value is not None:
            self(value)

    def __call__(self, value=None):
        if value is None:
            return world.levels.get(self.number, 0)
        assert self.mode == Pin.OUT
        world.levels[self.number] = int(value)
        return None

    def irq(self, handler, trigger):
        world.handlers[self.number] = handler


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin, atten=None):
        self.number = getattr(pin, "number", pin)
        assert self.number in world.port["adc"]
        assert atten == (ADC.ATTN_11DB if world.is_esp else None)

    def read_u16(self):
        assert not world.is_esp, "an ESP32's raw reading is not linear"
        return min(max(int(world.volts(self.number) / 3.3 * 65_536), 0), 65_535)

    def read_uv(self):
        """Right to a millivolt between 0.15 and 2.45 V, and flattening out beyond."""
        assert world.is_esp
        if world.adc_fails:
            raise OSError(116)
        volts = world.volts(self.number)
        return 1000 * round(
            1000 * (max(volts, 0.142) if volts <= 2.45 else 2.45 + (volts - 2.45) * 0.6)
        )


class SPI:
    """With an MCP3208 on it."""

    def __init__(self, bus, baudrate, sck, mosi, miso):
        assert baudrate <= 1_000_000
        assert world.is_esp or (bus, sck.number % 4, mosi.number % 4, miso.number % 4) == (
            sck.number // 8 % 2,
            2,
            3,
            0,
        )

    def write_readinto(self, request, reply):
        assert request[0] >> 1 == 3 and len(request) == len(reply) == 3
        counts = min(int(world.volts((request[0] & 1) << 2 | request[1] >> 6) / 3.3 * 4096), 4095)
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
        assert 0 <= number < world.port["timers"] if world.is_esp else number == -1

    def init(self, period, callback, mode=PERIODIC):
        self.period_us, self.callback, self.due_us = 1000 * period, callback, 0
        world.timers = [self]


class WDT:
    def __init__(self, timeout):
        assert 1000 <= timeout <= (10**6 if world.is_esp else 8_388)

    def feed(self):
        world.fed_us = world.now_us


class UART:
    INV_RX = 4

    def __init__(self, number, **options):
        assert number in ((1, 2) if world.is_esp else (0, 1)) and options["timeout"] == 0
        world.uart = options

    def readinto(self, buffer):
        return 0 if world.is_esp else None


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


class Registers:
    def __getitem__(self, address):
        return 1 << 8

    def __setitem__(self, address, value):
        world.registers[address - world.port["base"]] = value
        if address == world.port["base"] and value & 8:
            world.ring_began_us = world.now_us


class DMA:
    """Plays the converter in round-robin, as its registers were set."""

    def __init__(self):
        self.channel, self.registers, self.done = len(world.channels), list(range(16)), 0
        world.channels.append(self)

    def pack_ctrl(self, **fields):
        return fields

    def config(self, **options):
        self.options = options

    @property
    def count(self):
        options, rewind = self.options, world.channels[self.options["ctrl"]["chain_to"]].options
        ring, registers = options["write"], world.registers
        assert (options["read"], options["ctrl"]["treq_sel"]) == (
            world.port["base"] + 12,
            world.port["dreq"],
        )
        assert rewind["write"] == [11] and rewind["read"][0] == uctypes.addressof(ring) & 0xFFFFFFFF
        assert registers[8] & 9 == 9 and options["ctrl"]["size"] == 1 and options["trigger"]
        pins = [26 + bit for bit in range(3) if registers[0] >> (16 + bit) & 1]
        assert pins[0] == 26 + (registers[0] >> 12 & 7)
        period_us = ((registers[16] >> 8) + 1) / 48
        while world.ring_began_us + self.done * period_us < world.now_us:
            volts = world.volts(
                pins[self.done % len(pins)], world.ring_began_us + self.done * period_us
            )
            ring[self.done % len(ring)] = int(volts / 3.3 * 4096)
            self.done += 1
        return len(ring) - self.done % len(ring)
