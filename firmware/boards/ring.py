"""A Pico's converter runs free, and DMA puts its frames into a ring. No Python takes part."""

import time
from array import array

import machine
import rp2
import uctypes
from micropython import stack_use

from boards import pio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from core.seams import Sink

# An erase stops all interrupts, for 400 ms at worst. The ring outlasts that and a wait before it.
_RING_MS, _LAPPED_MS = 500, 495
_UNREAD_MS = 60
_DEEPEST_STACK = 4_800  # Taking frames needs 1.3 kB more.
# By a frame's width. No harmonic of 50 or 60 Hz folds onto the fundamental at these rates.
_RATES_HZ = (3_975, 5_975, 2_975, 1_975, 1_975, 1_975, 1_475, 1_475)
_WRITE_ADDRESS_TRIGGER = 11  # Among a DMA channel's registers
# From the RP2040 and RP2350 data sheets
_FIRST_PIN = 26
_CS, _FCS, _FIFO, _DIV = 0x00, 0x08, 0x0C, 0x10
_ENABLE, _START_MANY, _FIFO_REQUESTS_DMA, _FIFO_EMPTY = 1, 1 << 3, 1 | 1 << 3 | 1 << 24, 1 << 8
_CONVERTER_HZ = 48_000_000
_PIO0_RECEIVED, _PIO0_REQUEST = 0x50200020, 4  # Of its first state machine


class Ring:
    def __init__(self, pins: list[int]) -> None:
        self.pins = pins
        self.rate_hz = _RATES_HZ[len(pins) - 1]
        self._width, self._size = len(pins), self.rate_hz * _RING_MS // 1000
        self._length = self._size * self._width
        self._frames = array("H", range(self._length))  # Unlike from bytes, this makes no copy.
        self._start = array("I", [uctypes.addressof(self._frames) & 0xFFFFFFFF])
        self._data: Any = rp2.DMA()
        self._rewind: Any = rp2.DMA()
        self._sink: Sink | None = None
        self._seen: Any = 0
        self._read = self._skew_ns = 0
        self._written = self._written_before = -1
        self._in_use = self._stuck = False
        self.worked_us = 0
        """In the interrupt, since the board last cleared this."""
        self.failure: BaseException | None = None
        """What went wrong in the interrupt, Ctrl-C included, for the main loop to raise."""

    def reader(self, pin: int) -> "Callable[[], int]":
        """Return what gives an input's sample in the last whole frame, or 0 if none are coming."""
        place = self.pins.index(pin) - self._width

        def read() -> int:  # With more than five names from outside, a call would allocate.
            written = (self._length - self._data.count) // self._width
            return 0 if self._stuck else self._frames[written * self._width + place]

        return read

    def attend(self, _source: object) -> None:
        """From an interrupt: see to the frames that a stalled main loop has left."""
        try:
            sink, now = self._sink, time.ticks_ms()
            written = (self._length - self._data.count) // self._width % self._size
            # Two interrupts may come at once after an erase, but not three.
            self._stuck = written == self._written == self._written_before
            self._written_before, self._written = self._written, written
            waited_ms = time.ticks_diff(now, self._seen)
            if not sink or self._in_use or stack_use() > _DEEPEST_STACK:
                return
            if _UNREAD_MS < waited_ms <= _LAPPED_MS:
                began_us = time.ticks_us()
                if written < self._read and sink.absorb(self._frames, self._read, self._size):
                    self._read = 0
                if sink.absorb(self._frames, self._read, written):
                    self._read, self._seen = written, now
                self.worked_us += time.ticks_diff(time.ticks_us(), began_us)
        except BaseException as error:
            self.failure = error

    def sample(self, sink: "Sink") -> None:
        self._in_use = True
        now = time.ticks_ms()
        written = (self._length - self._data.count) // self._width % self._size
        passed_ms = time.ticks_diff(now, self._seen)
        if self._sink is None:
            self._sink, sink.skew_ns = sink, self._skew_ns
        elif passed_ms > _LAPPED_MS:
            sink.skip(passed_ms * self.rate_hz // 1000)
        elif written < self._read:
            sink.feed(self._frames, self._read, self._size)
            sink.feed(self._frames, 0, written)
        else:
            sink.feed(self._frames, self._read, written)
        self._read, self._seen, self._in_use = written, now, False

    def stop(self) -> None:
        """Before MicroPython 1.27, a channel that is freed goes on writing to freed memory."""
        for channel in (self._rewind, self._data):
            channel.ctrl = channel.pack_ctrl(enable=False)
            channel.active(False)
            channel.close()

    def _copy_from(self, address: int, request: int) -> None:
        """When the ring is full, the second channel points the first back at its start."""
        data, rewind = self._data, self._rewind
        target = data.registers[_WRITE_ADDRESS_TRIGGER : _WRITE_ADDRESS_TRIGGER + 1]
        control = rewind.pack_ctrl(inc_read=False, inc_write=False)
        rewind.config(read=self._start, write=target, count=1, ctrl=control)
        control = data.pack_ctrl(size=1, inc_read=False, treq_sel=request, chain_to=rewind.channel)
        data.config(
            read=address, write=self._frames, count=self._length, ctrl=control, trigger=True
        )


class OwnConverter(Ring):
    """It takes its inputs in rising order, round and round from the first."""

    def __init__(self, pins: list[int], base: int, request: int) -> None:
        super().__init__(pins)
        self._base = base
        for pin in pins:
            machine.ADC(pin)
        conversions_hz = self.rate_hz * len(pins)
        self._skew_ns = 1_000_000_000 // conversions_hz
        machine.mem32[base + _CS] = _ENABLE
        machine.mem32[base + _FCS] = _FIFO_REQUESTS_DMA
        while not machine.mem32[base + _FCS] & _FIFO_EMPTY:
            machine.mem32[base + _FIFO]
        machine.mem32[base + _DIV] = 256 * _CONVERTER_HZ // conversions_hz - 256
        self._copy_from(base + _FIFO, request)
        inputs = sum(1 << (pin - _FIRST_PIN) for pin in pins)
        machine.mem32[base + _CS] = (
            _ENABLE | _START_MANY | (pins[0] - _FIRST_PIN) << 12 | inputs << 16
        )

    def stop(self) -> None:
        machine.mem32[self._base + _CS] = _ENABLE
        super().stop()


class Mcp3208(Ring):
    """The first state machine of the first PIO clocks it."""

    def __init__(self, channels: list[int], sck: int, mosi: int, miso: int, cs: int) -> None:
        super().__init__(channels)
        cycles_hz = self.rate_hz * (pio.CONVERSION_CYCLES * len(channels) + 1)
        self._skew_ns = 1_000_000_000 * pio.CONVERSION_CYCLES // cycles_hz
        self._machine: Any = rp2.StateMachine(
            0,
            pio.mcp3208,
            freq=cycles_hz,
            sideset_base=machine.Pin(sck),
            out_base=machine.Pin(mosi),
            in_base=machine.Pin(miso, machine.Pin.IN, machine.Pin.PULL_UP),
            set_base=machine.Pin(cs),
            pull_thresh=4 * len(channels),
        )
        # Each request is a 1, for single-ended, and the channel's three bits.
        self._machine.put(sum((8 | pin) << 28 - 4 * at for at, pin in enumerate(channels)))
        self._machine.exec("pull().side(0)")
        self._machine.exec("mov(y, osr).side(0)")
        self._copy_from(_PIO0_RECEIVED, _PIO0_REQUEST)
        self._machine.active(1)

    def stop(self) -> None:
        self._machine.active(0)
        super().stop()
