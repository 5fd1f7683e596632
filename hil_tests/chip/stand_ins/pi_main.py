"""Runs a Raspberry Pi's main.py on a timed clock, with files in place of its converter and pins.

    pi_main.py FACTS_AS_JSON MAIN FOLDER

It takes the requests of ../wires.mjs on its input, and starts each answer with a zero byte.
"""

import builtins
import json
import socket
import sys

from pi_clock import Clock
from signals import volts

_CONVERSION_US, _PIN_US = 100, 10  # A transfer of 24 bits through IIO, and a GPIO by sysfs
_LOOK_UP_MS = 2_000
_GPIO_BASE = 512


class Wires:
    def __init__(self, facts):
        self._ports, self._open = facts["ports"], builtins.open
        self._analog, self._levels, self._edges, self._changes = {}, {}, [], []
        self._duty = None
        self._chips = facts["chips"]
        self._selects = [self._chips.get(name) for name in ("cs", "second_cs")]
        self._selected = None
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
        if pin in self._chips.values():
            self._levels[str(pin)] = level
            self._clock_chips(pin, level)
        elif self._levels.get(str(pin), 0) != level:
            self._levels[str(pin)] = level
            self._changes.append([self.clock.now_us / 1000, pin, bool(level)])

    def _clock_chips(self, pin, level):
        """In SPI mode 3 a chip sends as the clock falls, and takes a bit as it rises."""
        pins, levels = self._chips, self._levels
        if pin in self._selects:
            assert levels.get(str(pins["sck"]), 1), "the clock must rest high"
            self._selected = None if level else self._selects.index(pin)
            self._bits, self._taken, self._sending = 0, 0, 0xFF
        elif pin == pins["sck"] and self._selected is not None and not level:
            levels[str(pins["miso"])] = self._sending >> 7 - self._bits % 8 & 1
        elif pin == pins["sck"] and self._selected is not None:
            self._taken = (self._taken << 1 | levels[str(pins["mosi"])]) & 0xFF
            self._bits += 1
            if self._bits % 8 == 0:
                now_ms = self.clock.now_us / 1000
                print("?" + json.dumps([now_ms, self._selected, self._bits == 8, self._taken]))
                self._sending = int(sys.stdin.readline())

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


class Sockets:
    """The real ones, with a slow name server that knows every name as the test's host."""

    def __getattr__(self, name):
        return getattr(socket, name)

    def getaddrinfo(self, host, *more):
        if host.strip("0123456789."):
            wires.clock.sleep_ms(_LOOK_UP_MS)
            host = facts["host"]
        return socket.getaddrinfo(host, *more)


facts = json.loads(sys.argv[1])
wires = Wires(facts)
builtins.open, sys.modules["socket"] = wires.open, Sockets()
sys.modules["time"] = sys.modules["_thread"] = wires.clock
sys.path[:] = [sys.argv[2].rpartition("/")[0], ".frozen"]
__import__("main").main(sys.argv[3])
