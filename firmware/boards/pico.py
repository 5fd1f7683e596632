"""Pico W and Pico 2 W."""

import sys
import time
from array import array

import machine
import rp2
import uctypes

from boards.microcontroller import Microcontroller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.wiring import Wiring
    from core.seams import Sink

_RATE_HZ = 4_000
_RING_FRAMES = 2_400  # 0.6 s, which outlasts an erase.
_FIRST_PIN = 26
# From the RP2040 and RP2350 data sheets: the converter's base address and its DMA request.
_RP2040, _RP2350 = (0x4004C000, 36), (0x400A0000, 48)
_CS, _FCS, _FIFO, _DIV = 0x00, 0x08, 0x0C, 0x10
_ENABLE, _START_MANY, _FIFO_REQUESTS_DMA, _FIFO_EMPTY = 1, 1 << 3, 1 | 1 << 3 | 1 << 24, 1 << 8
_CONVERTER_HZ = 48_000_000
_WRITE_ADDRESS_TRIGGER = 11  # Among a DMA channel's registers


def chip() -> str:
    return str(sys.implementation._machine)


class Ring:
    """The converter runs free and DMA fills a ring, so not even a stall leaves a gap."""

    busy = False

    def __init__(self, pins: list[int]) -> None:
        base, request = _RP2350 if "RP2350" in chip() else _RP2040
        for pin in pins:
            machine.ADC(pin)
        self._width = len(pins)
        self._frames = array("H", bytes(2 * _RING_FRAMES * len(pins)))
        self._start = array("I", [uctypes.addressof(self._frames) & 0xFFFFFFFF])
        self._channels: list[Any] = [rp2.DMA(), rp2.DMA()]  # Kept, or they would be freed.
        data, rewind = self._channels
        machine.mem32[base + _CS] = _ENABLE
        machine.mem32[base + _FCS] = _FIFO_REQUESTS_DMA
        while not machine.mem32[base + _FCS] & _FIFO_EMPTY:
            machine.mem32[base + _FIFO]
        machine.mem32[base + _DIV] = (_CONVERTER_HZ // (_RATE_HZ * len(pins)) - 1) << 8
        # When the ring is full, the second channel points the first back at its start.
        target = data.registers[_WRITE_ADDRESS_TRIGGER : _WRITE_ADDRESS_TRIGGER + 1]
        rewind.config(
            read=self._start,
            write=target,
            count=1,
            ctrl=rewind.pack_ctrl(inc_read=False, inc_write=False),
        )
        control = data.pack_ctrl(size=1, inc_read=False, treq_sel=request, chain_to=rewind.channel)
        data.config(
            read=base + _FIFO,
            write=self._frames,
            count=len(self._frames),
            ctrl=control,
            trigger=True,
        )
        inputs = sum(1 << (pin - _FIRST_PIN) for pin in pins)
        machine.mem32[base + _CS] = (
            _ENABLE | _START_MANY | (pins[0] - _FIRST_PIN) << 12 | inputs << 16
        )
        self._read = 0
        self._seen: Any = time.ticks_ms()

    def sample(self, sink: "Sink") -> None:
        now = time.ticks_ms()
        written = (len(self._frames) - self._channels[0].count) // self._width % _RING_FRAMES
        passed = time.ticks_diff(now, self._seen) * (_RATE_HZ // 1000)
        if passed > _RING_FRAMES * 7 // 8:  # The ring may have lapped us.
            sink.skip(passed)
        elif written < self._read:
            sink.feed(self._frames, self._read, _RING_FRAMES)
            sink.feed(self._frames, 0, written)
        else:
            sink.feed(self._frames, self._read, written)
        self._read, self._seen = written, now


class Pico(Microcontroller):
    def open_converter(self) -> "Any":
        wiring = self.wiring
        if wiring.mcp3208 or wiring.station or not wiring.analog:
            return super().open_converter()
        self.sample_rate_hz = _RATE_HZ
        return Ring(wiring.analog)

    def internal_analog(self, number: int) -> "Callable[[], int]":
        read_u16 = machine.ADC(number).read_u16
        return lambda: int(read_u16()) >> 4

    def flash(self) -> "Any":
        return rp2.Flash()

    def new_timer(self) -> "Any":
        return machine.Timer(-1)

    def status_led(self) -> "Any":
        return super().status_led() or machine.Pin("LED", machine.Pin.OUT)


def make(folder: str, wiring: "Wiring") -> Pico:
    return Pico(folder, wiring)
