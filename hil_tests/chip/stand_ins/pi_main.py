"""Runs a Raspberry Pi's main.py on a timed clock, with files in place of its converter and pins.

    pi_main.py FACTS_AS_JSON MAIN FOLDER

It takes the requests of ../wires.mjs on its input, and starts each answer with a zero byte.
"""

import builtins
import json
import sys

from pi_clock import Clock
from signals import volts

_CONVERSION_US, _PIN_US = 100, 10  # A transfer of 24 bits through IIO, and a GPIO by sysfs
_GPIO_BASE = 512


class Wires:
    def __init__(self, facts):
        self._ports, self._open = facts["ports"], builtins.open
        self._analog, self._levels, self._edges, self._changes = {}, {}, [], []
        self._duty = None
        self.clock = Clock(round(1000 * facts["now_ms"]), self._exchange)

    def open(self, path, mode="r"):
        folder, _, name = path.rpartition("/")
        if name.endswith("_raw"):
            return Attribute(self.clock, _CONVERSION_US, self._convert, int(name[10]))
        if name == "value":
            pin = int(folder.rpartition("gpio")[2]) - _GPIO_BASE
            return Attribute(self.clock, _PIN_US, self._set if "w" in mode else self._get, pin)
        if name == "duty_cycle":
            return Attribute(self.clock, _PIN_US, self._set_duty, None)
        return self._open(self._ports.get(path, path), mode)

    def _convert(self, channel):
        level_v = volts(self._analog.get(str(channel), {}), self.clock.now_us / 1e6)
        return min(max(round(level_v / 3.3 * 4096), 0), 4095)

    def _get(self, pin):
        while self._edges and 1000 * self._edges[0][0] <= self.clock.now_us:
            _, changed, level = self._edges.pop(0)
            self._levels[str(changed)] = level
        return int(self._levels.get(str(pin)) in (None, 1))  # An open input is pulled up.

    def _set(self, pin, level):
        if self._levels.get(str(pin), 0) != level:
            self._levels[str(pin)] = level
            self._changes.append([self.clock.now_us / 1000, pin, bool(level)])

    def _set_duty(self, _, high_ns):
        self._duty = high_ns // 100

    def _exchange(self):
        changes, self._changes = self._changes, []
        report = {"now_ms": self.clock.now_us / 1000, "changes": changes, "duty": self._duty}
        print("\0" + json.dumps(report))
        request = json.loads(sys.stdin.readline())
        self._analog.update(request.get("analog", {}))
        self._levels.update(request.get("inputs", {}))
        self._edges = sorted(self._edges + request.get("edges", []), key=lambda edge: edge[0])
        return self.clock.now_us + round(1000 * request["run_ms"])


class Attribute:
    """A file of sysfs that holds one number."""

    def __init__(self, clock, duration_us, operation, subject):
        self._clock, self._duration_us = clock, duration_us
        self._operation, self._subject = operation, subject

    def seek(self, offset):
        assert offset == 0

    def readinto(self, buffer):
        self._clock.spend(self._duration_us)
        text = b"%d\n" % self._operation(self._subject)
        buffer[: len(text)] = text
        self._clock.resume()
        return len(text)

    def write(self, text):
        self._clock.spend(self._duration_us)
        self._operation(self._subject, int(text))
        self._clock.resume()


wires = Wires(json.loads(sys.argv[1]))
builtins.open = wires.open
sys.modules["time"] = sys.modules["_thread"] = wires.clock
sys.path[:] = [sys.argv[2].rpartition("/")[0], ".frozen"]
__import__("main").main(sys.argv[3])
