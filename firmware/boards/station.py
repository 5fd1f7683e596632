"""A charger's inputs and outputs, on the circuits of docs/hardware.md."""

import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.physical import PhysicalBoard

TICK_MS = 5
# The converter's whole range stands for 0 to 14 V at either peak detector.
_PILOT_SPAN_MV = 14_000
_PROXIMITY_PULL_UP_OHM = 1_000
_SUPPLY_MV = 3_300
_DUTY_EVERY_MS = 100  # Timing a pulse waits for up to 2.2 ms.


class PinStation:
    def __init__(self, board: "PhysicalBoard", pins: dict[str, int]) -> None:
        def each(make: "Callable[[int], Any]", *names: str) -> "list[Any]":
            return [make(pins[name]) if name in pins else None for name in names]

        self._board = board
        self._coil, self._pulse, self._lock, self._test = each(
            board.output, "coil", "pulse", "lock", "self_test"
        )
        self._high, self._low, self._proximity = each(
            board.analog, "pilot_high", "pilot_low", "proximity"
        )
        self._tripped, self._closed, self._reset = each(
            board.input, "residual_current", "contactor", "reset"
        )
        (self._pwm,) = each(board.pwm, "pilot_pwm")
        (self._edge,) = each(board.duty_meter, "pilot_edge")
        self._callback: Callable[[int], None] | None = None
        self._ticked: Any = time.ticks_ms()
        self._duty = -1
        self._range_mv = board.range_mv(pins.get("proximity", 0))
        self._timed: Any = self._ticked
        self._last_duty = self._duty_before = 10_000
        self.hurried = False
        self.pilot_high_mv = self.pilot_low_mv = self.pilot_duty = self.proximity_ohm = 0
        self.residual_current = self.contactor_closed = self.reset_pressed = self.coil = False
        self.make_safe()

    def sense(self) -> None:
        try:
            self.pilot_high_mv = self._high() * _PILOT_SPAN_MV >> 12
            if self._edge:
                self._time_the_pilot()
                return
            self.pilot_low_mv = -(self._low() * _PILOT_SPAN_MV >> 12)
            if self._proximity:
                self.proximity_ohm = self._ohms(self._proximity())
            # The sensor pulls its line low while all is well, so a broken wire is a trip.
            self.residual_current = bool(self._tripped())
            self.contactor_closed = bool(self._closed())
            self.reset_pressed = not self._reset()
        except OSError:
            self.pilot_high_mv = 0  # State E

    def drive(self, duty: int, coil: bool, lock: bool, self_test: bool) -> None:
        self.coil = coil
        self._coil(coil)
        self._test(self_test)
        if self._lock:
            self._lock(lock)
        if duty != self._duty:
            self._duty = duty
            self._pwm(duty)

    def pulse(self) -> None:
        self._pulse(1)
        self._pulse(0)

    def every_tick(self, callback: "Callable[[int], None]") -> None:
        self._callback, self._ticked = callback, time.ticks_ms()
        self._board.start_timer(TICK_MS, self.tick)

    def tick(self, hurried: bool = False) -> None:
        now = time.ticks_ms()
        elapsed_ms = time.ticks_diff(now, self._ticked)
        if self._callback and elapsed_ms >= TICK_MS - 1:
            self._ticked, self.hurried = now, hurried
            self._callback(elapsed_ms)

    def make_safe(self) -> None:
        self._callback = None
        if self._pwm:
            self.drive(10_000, False, False, False)

    def _time_the_pilot(self) -> None:
        """An interrupt can spoil one measurement, so the middle one of three counts."""
        if self.hurried or time.ticks_diff(self._ticked, self._timed) < _DUTY_EVERY_MS:
            return
        first, second, third = self._duty_before, self._last_duty, self._edge()
        self.pilot_duty = max(min(first, second), min(max(first, second), third))
        self._timed, self._duty_before, self._last_duty = self._ticked, second, third

    def _ohms(self, counts: int) -> int:
        low_mv, span_mv = self._range_mv
        level_mv = low_mv + (counts * span_mv >> 12)
        if not 0 < counts < 4095 or level_mv >= _SUPPLY_MV:
            return 0
        return _PROXIMITY_PULL_UP_OHM * level_mv // (_SUPPLY_MV - level_mv)
