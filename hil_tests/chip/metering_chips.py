"""Two modelled ATM90E32AS on a board's SPI bus, fed by the site's signals a cycle at a time."""

import math
import operator
import runpy

from gtime.common import micropython
from hil_tests.chip.stand_ins.signals import volts

Atm90e32 = runpy.run_path(str(micropython.FIRMWARE / "simulators" / "atm90e32_model.py"))[
    "Atm90e32"
]
_A_CYCLE, _A_RECORDED_CYCLE = 20, 600  # Samples


class MeteringChips:
    def __init__(self):
        self.models = [Atm90e32(), Atm90e32()]
        self.spoil = lambda byte: byte
        """What the wire does to each byte that a chip sends."""
        self._signals = {}
        self._hz, self._now_s, self._cycle_ends_s = 50, 0, 0
        self._inputs = []

    def play(self, at_ms, number, quantity, signal):
        """Put a signal on the "voltage" or the "current" of an input from 1 to 6."""
        self._advance(at_ms)
        self._signals[number, quantity] = signal
        self._hz = signal.get("hz", self._hz)

    def shift(self, at_ms, chip, first, byte):
        """Take a byte, which may be the first since the selection, and return the next to go."""
        model = self.models[chip]
        if first:
            self._advance(at_ms)
            model.select(True)
        model.shift(byte)
        return self.spoil(model.next_byte())

    def _advance(self, to_ms):
        """Within a cycle, the inputs stay at its means."""
        while self._now_s < to_ms / 1000:
            if self._now_s >= self._cycle_ends_s:
                self._inputs = [self._cycle(number, 1 / self._hz) for number in range(1, 7)]
                self._cycle_ends_s = self._now_s + 1 / self._hz
            until_s = min(self._cycle_ends_s, to_ms / 1000)
            for chip, model in enumerate(self.models):
                model.advance(until_s - self._now_s, self._inputs[3 * chip :][:3], self._hz)
            self._now_s = until_s

    def _cycle(self, number, cycle_s):
        voltage, current = (self._signals.get((number, name)) for name in ("voltage", "current"))
        if voltage is None or current is None:
            return 0, 0, 0, 0
        count = _A_RECORDED_CYCLE if "samples" in current else _A_CYCLE
        times = [self._now_s + cycle_s * (at + 0.5) / count for at in range(count)]
        us, currents = ([volts(signal, time) for time in times] for signal in (voltage, current))
        earlier = us[-count // 4 :] + us[: -count // 4]

        def mean(these, those):
            return sum(map(operator.mul, these, those)) / count

        levels = math.sqrt(mean(us, us)), math.sqrt(mean(currents, currents))
        return *levels, mean(us, currents), mean(earlier, currents)
