"""What is wired to a charger: the pilot circuit, a vehicle, the contactor and the house.

The virtual board takes its inputs from this model. The bench firmware drives real pins from it.
"""

_SOURCE_MV, _SOURCE_OHM, _DIODE_MV = 12_000, 1_000, 700
_RESISTORS = {"B": 2_740, "C": 882, "D": 246, "E": 0}
_HOLD_MS = 40
_CLOSES_IN_MS, _OPENS_IN_MS = 30, 20
_SENSOR_MS = 40
_TAPER_FROM = 0.8
_STEADY = (0, 10_000)


class Plant:
    def __init__(self) -> None:
        # What a scenario sets. The vehicle is a state's letter, or "auto" to ask when offered.
        self.vehicle = "A"
        self.vehicle_ohm: int | None = None
        self.diode = True
        self.asleep = False
        self.wants_ma = 80_000
        self.follows_in_ms = 1_000
        self.battery_wh, self.stored_wh = 60_000, 0.0
        self.cable_ohm = 220
        self.mains_v, self.mains_hz = 230, 50
        self.house_ma = 0
        self.leak = self.sensor_dead = self.welded = self.jammed = self.reset = False
        self.hold_circuit = True
        self.other_duty: int | None = None
        # What the station drives
        self.duty = 10_000
        self.coil = self.lock = self.self_test = False
        # What follows
        self.energised = self.closed = self.tripped = False
        self.current_ma = 0
        self._unpulsed_ms = self._moving_ms = self._testing_ms = self._lagging_ms = 0

    def configure(self, changes: dict[str, object]) -> None:
        for name, value in changes.items():
            getattr(self, name)
            setattr(self, name, value)

    def pulse(self) -> None:
        self._unpulsed_ms = 0

    def wire_duty(self) -> int:
        return self.duty if self.other_duty is None else self.other_duty

    def letter(self) -> str:
        if self.vehicle != "auto":
            return self.vehicle
        wanting = self.wire_duty() not in _STEADY and self.stored_wh < self.battery_wh
        return "C" if (wanting and not self.asleep) or self.current_ma else "B"

    def levels_mv(self) -> tuple[int, int]:
        """Return the pilot's highest and lowest level."""
        ohm = _RESISTORS.get(self.letter()) if self.vehicle_ohm is None else self.vehicle_ohm
        high, low = _SOURCE_MV, -_SOURCE_MV
        if ohm is not None:
            drop = _DIODE_MV if self.diode else 0
            high = drop + (_SOURCE_MV - drop) * ohm // (ohm + _SOURCE_OHM)
            low = low if self.diode else -high
        duty = self.wire_duty()
        return (low if duty == 0 else high), (high if duty == 10_000 else low)

    def advance(self, elapsed_ms: int) -> None:
        self._unpulsed_ms += elapsed_ms
        self.energised = self.coil and not (self.hold_circuit and self._unpulsed_ms >= _HOLD_MS)
        pulled = self.energised if self.other_duty is None else self.letter() == "C"
        target = (pulled and not self.jammed) or (self.welded and self.closed)
        self._moving_ms = 0 if target == self.closed else self._moving_ms + elapsed_ms
        if self._moving_ms >= (_CLOSES_IN_MS if target else _OPENS_IN_MS):
            self.closed = target
        self._testing_ms = self._testing_ms + elapsed_ms if self.self_test else 0
        self.tripped = (self.leak or self._testing_ms >= _SENSOR_MS) and not self.sensor_dead
        self.asleep = self.asleep and self.wire_duty() != 0
        self._draw(elapsed_ms)

    def _draw(self, elapsed_ms: int) -> None:
        if not self.closed or self.vehicle in "ABE":
            self.current_ma = self._lagging_ms = 0
            return
        duty = self.wire_duty()
        offer_ma = 0 if duty in _STEADY else 6 * duty if duty <= 8_500 else 25 * (duty - 6_400)
        room = (1 - self.stored_wh / self.battery_wh) / (1 - _TAPER_FROM)
        taper = min(1, max(room, 0.1)) if room > 0 else 0
        target_ma = int(min(offer_ma, self.wants_ma) * taper) // 100 * 100
        self._lagging_ms = 0 if target_ma == self.current_ma else self._lagging_ms + elapsed_ms
        if self._lagging_ms >= self.follows_in_ms:
            self.current_ma = target_ma
        self.stored_wh += self.current_ma * self.mains_v * elapsed_ms / 3.6e9

    def observe(self) -> tuple[int, int, bool, bool, bool, int]:
        """Return one row of a trace: level, duty, coil, contactor, lock and current."""
        high_mv = self.levels_mv()[0]
        return high_mv, self.wire_duty(), self.energised, self.closed, self.lock, self.current_ma
