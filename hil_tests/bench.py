"""The one interface that scenarios are written against, whether the charger is virtual or real."""

import json
import time
from typing import NamedTuple

from gtime.demo import scene
from gtime.records import downlink
from gtime.records.record import Event, Kind

HIGH, LOW, PWM = "+12 V", "-12 V", "PWM"
OPEN, CLOSED = False, True
_REPEAT_EVERY_MS = 2_000  # As `gtime charger` does
_SIGNED_WITHIN_S = 5  # Where code takes time, the record of a change comes after the change.
_VIRTUAL_START_MS = 1_790_000_100_000

SETTINGS = {
    "role": "save",
    "interval_s": 900,
    "points": [
        {"name": "car", "phases": [scene.charger_phase(1)]},
        {"name": "house", "phases": [scene.charger_phase(2)]},
    ],
    "charger": {"point": "car", "house_point": "house", "rating_ma": 80_000},
}


class Row(NamedTuple):
    time_ms: int
    high_mv: int
    duty: int
    coil: bool
    closed: bool
    locked: bool
    current_ma: int

    @property
    def pilot(self):
        return {0: LOW, 10_000: HIGH}.get(self.duty, PWM)


class SerialBench:
    """The bench firmware on a second board. It takes the virtual board's requests, as JSON."""

    def __init__(self, port):
        import serial

        self._serial = serial.Serial(port, 115_200, timeout=10)

    def request(self, **request):
        self._serial.write(json.dumps(request).encode() + b"\n")
        answer = self._serial.readline()
        assert answer.startswith(b"{"), f"the bench firmware answered {answer!r}"
        return json.loads(answer)

    def close(self):
        self._serial.close()


class Bench:
    def __init__(self, board, backend, virtual, clock=lambda: time.time() * 1000):
        self._clock = clock
        self._board, self.backend, self._virtual = board, backend, virtual
        self.trace = []
        self._number = time.time_ns() // 1000
        self._request(set={})

    @property
    def now(self):
        return self.trace[-1]._replace(time_ms=self.report["now_ms"])

    def unix_ms(self):
        return _VIRTUAL_START_MS + self.now.time_ms if self._virtual else int(self._clock())

    def set(self, **changes):
        """Change the plant (see firmware/simulators/plant.py), and return the time."""
        self._request(set=changes)
        return self.now.time_ms

    def stall(self, duration_ms, **changes):
        self._request(set=changes, stall_ms=duration_ms)

    def wait(self, seconds):
        end_ms = self.now.time_ms + round(1000 * seconds)
        while (left_ms := end_ms - self.now.time_ms) > 0:
            self._request(run_ms=min(left_ms, 2_000 if self._virtual and seconds > 100 else 100))

    def until(self, condition, within_s=10):
        end_ms = self.now.time_ms + 1000 * within_s
        while not condition():
            assert self.now.time_ms < end_ms, f"not within {within_s} s: {self.state}, {self.now}"
            self._request(run_ms=2_000 if self._virtual and within_s > 100 else 50)

    def first(self, since_ms, condition):
        """Return how long after a time the trace first met a condition."""
        return (
            next(r.time_ms for r in self.trace if r.time_ms >= since_ms and condition(r)) - since_ms
        )

    def closings(self):
        return sum(b.closed > a.closed for a, b in zip(self.trace, self.trace[1:], strict=False))

    def tell_time(self):
        """A real charger asks its own time server."""
        for pause_s in (4.1, 0) if self._virtual else ():
            self._request(time_ms=self.unix_ms())
            self.wait(pause_s)

    def power_cycle(self, until_heard=True, **meanwhile):
        """Starting takes a real board a while, so as a rule this waits for its first record."""
        self.set(power=False)
        self.wait(1)
        self.set(**meanwhile)
        self.wait(1)
        held = len(self.backend.records)
        self.set(power=True)
        if until_heard and not self._virtual and self.backend.reachable:
            self.until(lambda: len(self.backend.records) > held, 60)

    def events(self, code):
        return [
            [r.detail[key] for key in range(1, len(r.detail))]
            for r in self.backend.records
            if r.event == code
        ]

    @property
    def state(self):
        """The state and reason that the charger signed last."""
        return tuple([(None, None), *self.events(Event.CHARGER_STATE)][-1][:2])

    def expect(self, state, pilot, contactor, reason=..., within_s=10):
        def wires_hold():
            return (self.now.pilot, self.now.closed) == (pilot, contactor)

        def holds():
            return wires_hold() and self.state[0] == state and reason in (..., self.state[1])

        if within_s < _SIGNED_WITHIN_S and not self._virtual:
            self.until(wires_hold, within_s)
            within_s = _SIGNED_WITHIN_S
        self.until(holds, within_s)

    def message(self, name, *arguments, valid_s=30):
        self._number += 1
        expiry_s = self.unix_ms() // 1000 + valid_s
        return downlink.command(self.backend.link_key, self._number, expiry_s, name, arguments)

    def command(self, name, *arguments, outcome="done", **options):
        message = self.message(name, *arguments, **options)
        sent_ms = None

        def outcomes():
            return dict(facts[:2] for facts in self.events(Event.COMMAND_ANSWERED))

        def answered():
            nonlocal sent_ms
            if self._virtual or sent_ms is None or self.now.time_ms >= sent_ms + _REPEAT_EVERY_MS:
                sent_ms = self.now.time_ms
                self.backend.send(message)
            return outcomes().get(self._number)

        self.until(answered, 25)
        assert outcomes()[self._number] == outcome
        return message

    def house_load(self, current_ma):
        self._number += 1
        message = downlink.house_load(
            self.backend.link_key, self._number, self.unix_ms() // 1000 + 30, current_ma
        )
        self.backend.send(message)
        return message

    def charge(self, **changes):
        self.set(vehicle="auto", **changes)
        self.expect("C2", PWM, CLOSED)

    def sessions(self):
        """Return the energy in mWh, the reason and the tag of each finished session."""
        ends = [r for r in self.backend.records if r.kind == Kind.SESSION and r.detail[0]]
        return [(r.import_mwh - r.detail[2], r.detail[3], r.detail[4]) for r in ends]

    def _request(self, **request):
        self.report = self._board.request(**request)
        self.trace += map(Row._make, self.report["trace"])
        self.backend.pump()
