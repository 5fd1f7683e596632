"""Pico W and Pico 2 W.

Whatever must keep time runs in hardware or from a hard interrupt, the beat. So neither a TLS
handshake nor a collection holds it up, and only an erase does.
"""

import sys
import time

import machine
import rp2

from boards import pio, ring
from boards.microcontroller import Microcontroller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.wiring import Wiring

# From the data sheets: the converter's base address, its DMA request, and the first PIO's interrupt.
_RP2040, _RP2350 = (0x4004C000, 36, 7), (0x400A0000, 48, 15)
_PRIORITIES, _BELOW_THE_UARTS = 0xE000E400, 0xC0
_BEAT_MACHINE = 1
_PULSE_MACHINES = (2, 3, 7, 6, 5)  # The radio takes the fifth.
_PULSE_HZ = 10_000
_COPY_X, _PUSH = 0xA0C1, 0x8000  # mov(isr, x) and push(noblock), which take long to assemble
_METER_BEAT_MS = 40
_IDLE_MS, _LONGEST_REST_MS = 30, 100
_MOST_CREDIT_US, _MOST_DEBT_US = 500_000, 10_000_000


def chip() -> str:
    return str(sys.implementation._machine)


class Pico(Microcontroller):
    connect_stalls = False

    def __init__(self, folder: str, wiring: "Wiring") -> None:
        self._chip = _RP2350 if "RP2350" in chip() else _RP2040
        self._tick: Callable[[], None] | None = None
        self._failure: BaseException | None = None
        self._counters: list[Any] = []
        self._woke_us: Any = 0  # So that starting counts as work.
        self._debt_us = self._beat_us = 0
        self._beat: Any = None
        super().__init__(folder, wiring)

    def open_converter(self) -> "Any":
        wiring = self.wiring
        pins = wiring.sampled_in_turn()
        if wiring.mcp3208:
            return ring.Mcp3208(pins, *wiring.mcp3208[1:])
        return ring.OwnConverter(pins, self._chip[0], self._chip[1])

    def analog(self, number: int) -> "Callable[[], int]":
        if number in self.converter.pins:
            reader: Callable[[], int] = self.converter.reader(number)
            return reader
        read_u16 = machine.ADC(number).read_u16
        return lambda: read_u16() >> 4

    def start_timer(self, period_ms: int, tick: "Callable[[], None] | None") -> None:
        self._tick = tick
        self._beat = rp2.StateMachine(_BEAT_MACHINE, pio.beat, pio.BEAT_CYCLES * 1000 // period_ms)
        self._beat.irq(self._on_beat, hard=True)
        # A beat can last longer than a UART's buffer does. The register takes whole words only.
        address, shift = _PRIORITIES + self._chip[2] // 4 * 4, self._chip[2] % 4 * 8
        machine.mem32[address] = machine.mem32[address] | _BELOW_THE_UARTS << shift
        self._beat.active(1)

    def _on_beat(self, _machine: object) -> None:
        """Nothing here may allocate. What goes wrong, Ctrl-C too, is raised in the main loop."""
        began_us = time.ticks_us()
        try:
            self.converter.attend()
            if self._tick:
                self._tick()
        except BaseException as error:
            self._tick, self._failure = None, error
        self._beat_us += time.ticks_diff(time.ticks_us(), began_us)

    def rest(self, more: bool) -> None:
        """Sleep two parts of the time for every three of work, the beats' included."""
        if self._failure:
            raise self._failure
        if self.converter and not self._beat:
            self.start_timer(_METER_BEAT_MS, None)
        began_us, self._beat_us = time.ticks_us(), 0
        debt_us = self._debt_us + time.ticks_diff(began_us, self._woke_us) * 2 // 3
        time.sleep_ms(min(max(debt_us // 1000, 0 if more else _IDLE_MS), _LONGEST_REST_MS))
        self._woke_us = time.ticks_us()
        debt_us += self._beat_us * 5 // 3 - time.ticks_diff(self._woke_us, began_us)
        self._debt_us = min(max(debt_us, -_MOST_CREDIT_US), _MOST_DEBT_US)

    def pulse_counter(self, pin: "Any", debounce_ms: int) -> "Callable[[], int]":
        if len(self._counters) == len(_PULSE_MACHINES):
            from boards.pulses import Pulses

            return Pulses(pin, debounce_ms, None).count
        number = _PULSE_MACHINES[len(self._counters)]
        counter: Any = rp2.StateMachine(number, pio.pulses, _PULSE_HZ, in_base=pin, jmp_pin=pin)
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
        for state_machine in self._counters + ([self._beat] if self._beat else []):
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
