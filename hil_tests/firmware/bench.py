"""The bench firmware, for a Raspberry Pi Pico wired to a charger as in docs/bench.md.

It runs the same plant as the virtual board, but through pins. It takes requests as lines of JSON.
"""

import json
import math
import sys
import time
from array import array

from machine import PWM, Pin, Timer, time_pulse_us

from simulators.plant import Plant

INPUTS = {"pilot": 2, "coil": 3, "lock": 4, "self_test": 5}
OUTPUTS = {
    "B": 6,
    "C": 7,
    "D": 8,
    "E": 9,
    "no_diode": 10,
    "tripped": 15,
    "closed": 16,
    "reset": 17,
    "power": 18,
}
CABLES = {1500: 11, 680: 12, 220: 13, 100: 14}
SIGNALS = (19, 20, 21)  # Voltage, the charger's current, the supply's current
SPANS = (900, 250_000, 250_000)  # What 3.3 V stands for, in V and mA
_STEPS = 40


class Bench:
    def __init__(self) -> None:
        self._inputs = {name: Pin(number, Pin.IN) for name, number in INPUTS.items()}
        self._outputs = {name: Pin(number, Pin.OUT) for name, number in OUTPUTS.items()}
        self._cables = {ohm: Pin(number, Pin.OUT) for ohm, number in CABLES.items()}
        self._signals = [PWM(Pin(number), freq=120_000) for number in SIGNALS]
        self._sine = array(
            "h", [round(1448 * math.sin(2 * math.pi * n / _STEPS)) for n in range(_STEPS)]
        )
        self._peaks = array("i", [0, 0, 0])
        self._phase = self._now_ms = 0
        self.reset()
        self._timer = Timer(freq=50 * _STEPS, callback=self._next_sample)

    def reset(self) -> None:
        self.plant, self.power = Plant(), True
        self.plant.hold_circuit = False  # The real one sits before the coil input.
        self._row: tuple[int, ...] = ()
        self._ticks = time.ticks_ms()

    def answer(self, request: dict) -> dict:
        if request.get("reset"):
            self.reset()
            return {}
        changes = request.get("set", {})
        self.power = changes.pop("power", self.power)
        self.plant.configure(changes)
        trace, end_ms = [], self._step() + request.get("run_ms", 0)
        while True:
            if self.plant.observe() != self._row:
                self._row = self.plant.observe()
                trace.append((self._now_ms,) + self._row)
            if self._now_ms >= end_ms:
                return {"now_ms": self._now_ms, "trace": trace, "stored_wh": self.plant.stored_wh}
            self._step()

    def _step(self) -> int:
        plant, inputs = self.plant, self._inputs
        plant.duty = self._duty() if self.power else 10_000
        plant.coil, plant.lock, plant.self_test = (
            bool(inputs[name]()) for name in ("coil", "lock", "self_test")
        )
        ticks = time.ticks_ms()
        elapsed_ms, self._ticks = time.ticks_diff(ticks, self._ticks), ticks
        self._now_ms += elapsed_ms
        plant.advance(elapsed_ms)
        letter = plant.letter()
        levels = {name: letter == name for name in "CDE"}
        levels.update(B=letter != "A", no_diode=not plant.diode, power=self.power)
        levels.update(tripped=plant.tripped, closed=plant.closed, reset=plant.reset)
        for name, pin in self._outputs.items():
            pin(levels[name])
        for ohm, pin in self._cables.items():
            pin(ohm == plant.cable_ohm)
        for at, rms in enumerate(
            (plant.mains_v, plant.current_ma, plant.current_ma + plant.house_ma)
        ):
            self._peaks[at] = 65_536 * rms // SPANS[at]
        return self._now_ms

    def _duty(self) -> int:
        """Time one whole pulse of the 1 kHz wave, ignoring a microsecond's jitter."""
        pin = self._inputs["pilot"]
        width_us = time_pulse_us(pin, 1, 1_500)
        if width_us >= 0:
            width_us = time_pulse_us(pin, 1, 1_500)
        if width_us < 0:
            return 10_000 if pin() else 0
        return self.plant.duty if abs(10 * width_us - self.plant.duty) <= 10 else 10 * width_us

    def _next_sample(self, _timer: Timer) -> None:
        self._phase = (self._phase + 1) % _STEPS
        for at in range(3):
            self._signals[at].duty_u16(32_768 + (self._peaks[at] * self._sine[self._phase] >> 10))


def main() -> None:
    bench = Bench()
    while line := sys.stdin.readline():
        print(json.dumps(bench.answer(json.loads(line))))


if __name__ == "__main__":
    main()
