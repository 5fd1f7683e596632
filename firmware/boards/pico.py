"""Pico W and Pico 2 W.

Whatever must keep time runs in hardware or from a hard interrupt, a beat. So neither a TLS
handshake nor a collection holds it up, and only an erase does.
"""

import sys
import time

import machine
import rp2

from boards import pio
from boards.microcontroller import Microcontroller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.wiring import Wiring

# From the data sheets: the converter's address, its DMA request, and the first PIO's interrupt.
_RP2040, _RP2350 = (0x4004C000, 36, 7), (0x400A0000, 48, 15)
_PRIORITIES, _BELOW_THE_UARTS = 0xE000E400, 0xC0
_FREE_MACHINES = (1, 2, 3, 7, 6, 5)  # The converter has the first, and the radio the fifth.
_KEPT_FOR_BEATS = 2
_PULSE_HZ = 10_000
_COPY_X, _PUSH = 0xA0C1, 0x8000  # mov(isr, x) and push(noblock), which take long to assemble
_RING_BEAT_MS = 20
_A_TICK_MS, _IDLE_MS, _LONGEST_REST_MS = 5, 30, 100
_MOST_CREDIT_US, _MOST_DEBT_US = 500_000, 5_000_000


def chip() -> str:
    return str(sys.implementation._machine)


class Pico(Microcontroller):
    connect_stalls = False
    deepest_decision = 4_400  # It takes 1.65 kB more, and a quarter of the 8 kB is to stay free.

    def __init__(self, folder: str, wiring: "Wiring") -> None:
        self._chip = _RP2350 if "RP2350" in chip() else _RP2040
        self._beats: list[Any] = []
        self._counters: list[Any] = []
        self._woke_us: Any = 0  # So that starting counts as work.
        self._debt_us = 0
        super().__init__(folder, wiring)
        self._unattended = self.converter is not None

    def open_converter(self) -> "Any":
        from boards import ring

        wiring = self.wiring
        pins = wiring.sampled_in_turn()
        if wiring.mcp3208:
            return ring.Mcp3208(pins, *wiring.mcp3208[1:])
        return ring.OwnConverter(pins, self._chip[0], self._chip[1])

    def analog(self, number: int) -> "Callable[[], int]":
        if self.converter and number in self.converter.pins:
            reader: Callable[[], int] = self.converter.reader(number)
            return reader
        read_u16 = machine.ADC(number).read_u16
        return lambda: read_u16() >> 4

    def start_timer(self, period_ms: int, tick: "Callable[[Any], None]") -> None:
        number = _FREE_MACHINES[len(self._beats)]
        beat = rp2.StateMachine(number, pio.beat, freq=pio.BEAT_CYCLES * 1000 // period_ms)
        self._beats.append(beat)
        beat.irq(tick, hard=True)
        # A beat can last longer than a UART's buffer does. The register takes whole words only.
        address, shift = _PRIORITIES + self._chip[2] // 4 * 4, self._chip[2] % 4 * 8
        machine.mem32[address] = machine.mem32[address] | _BELOW_THE_UARTS << shift
        beat.active(1)

    def rest(self, more: bool) -> None:
        """Sleep two parts of the time for every three of work. With ticks to serve, sleep half."""
        if self._unattended:  # Not before, since starting takes much stack.
            self._unattended = False
            self.start_timer(_RING_BEAT_MS, self.converter.attend)
        if self.converter and self.converter.failure:
            raise self.converter.failure
        began_us = time.ticks_us()
        worked_us = time.ticks_diff(began_us, self._woke_us)
        debt_us = self._debt_us + (worked_us if self.station else worked_us * 2 // 3)
        shortest_ms = (_A_TICK_MS if self.station else 0) if more else _IDLE_MS
        if self.converter:
            self.converter.worked_us = 0
        time.sleep_ms(min(max(debt_us // 1000, shortest_ms), _LONGEST_REST_MS))
        self._woke_us = time.ticks_us()
        debt_us -= time.ticks_diff(self._woke_us, began_us)
        if self.converter:  # That much was no rest, and is owed some.
            debt_us += self.converter.worked_us * 5 // 3
        self._debt_us = min(max(debt_us, -_MOST_CREDIT_US), _MOST_DEBT_US)

    def pulse_counter(self, pin: "Any", debounce_ms: int) -> "Callable[[], int]":
        free = _FREE_MACHINES[_KEPT_FOR_BEATS + len(self._counters) :]
        if not free:
            from boards.pulses import Pulses

            return Pulses(pin, debounce_ms, None).count
        counter: Any = rp2.StateMachine(
            free[0], pio.pulses, freq=_PULSE_HZ, in_base=pin, jmp_pin=pin
        )
        self._counters.append(counter)
        counter.put(debounce_ms * _PULSE_HZ // (1000 * pio.DEBOUNCE_CYCLES))
        counter.exec("pull()")
        counter.active(1)

        def count() -> int:
            counter.exec(_COPY_X)
            counter.exec(_PUSH)
            return int(-counter.get() & 0x3FFFFFFF)

        return count

    def stop(self) -> None:
        for state_machine in self._counters + self._beats:
            state_machine.active(0)
        super().stop()
        if self.converter:
            self.converter.stop()

    def flash(self) -> "Any":
        return rp2.Flash()

    def timer(self) -> "Any":
        return machine.Timer(-1)

    def status_led(self) -> "Any":
        return super().status_led() or machine.Pin("LED", machine.Pin.OUT)


def make(folder: str, wiring: "Wiring") -> Pico:
    return Pico(folder, wiring)
