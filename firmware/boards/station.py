"""A charger's inputs and outputs, on the circuits of docs/hardware.md.

Each tick looks at the inputs that must open the contactor quickly. Having the pilot decide costs
several times as much, so while they stay as it last saw them, most ticks only repeat its pulse.
"""

import time

from micropython import stack_use

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.seams import Pins

_TICK_MS = 5
_DECIDE_EVERY_MS, _IN_A_BURST_MS = 25, 150
_UNSETTLED_MS = 30  # After a change every tick decides, so that the pilot can filter it.
_LATE_MS = 25  # Any later, and the hold circuit may have let go: the pilot has to know.
_RIPPLE_COUNTS = 220  # 0.75 V, half of the way from one state's level to the next's limit
# The converter's whole range stands for 0 to 14 V at either peak detector.
_PILOT_SPAN_MV = 14_000
_PROXIMITY_PULL_UP_OHM = 1_000
_SUPPLY_MV = 3_300
_DUTY_EVERY_MS = 100  # Timing a pulse waits for up to 2.2 ms.


class PinStation:
    def __init__(self, board: "Pins", pins: dict[str, int]) -> None:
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
        self._range_mv = board.range_mv(pins.get("proximity", 0))
        self._deepest = board.deepest_decision
        self._callback: Callable[[int, int], None] | None = None
        self._ticked: Any = time.ticks_ms()
        self._timed: Any = self._ticked
        self._duty = -1
        self._last_duty = self._duty_before = self.pilot_duty = 10_000
        self._high_counts = self._low_counts = self._unchanged_ms = self._unsettled_ms = 0
        self._pulsing = self.in_burst = self.saw_change = False
        self.failure: BaseException | None = None
        """What ended the ticks, for the main loop to raise. On a Pico that may be Ctrl-C."""
        self.pilot_high_mv = self.pilot_low_mv = self.proximity_ohm = 0
        self.residual_current = self.contactor_closed = self.reset_pressed = self.coil = False
        self.make_safe()

    def every_tick(self, callback: "Callable[[int, int], None]") -> None:
        self._callback, self._ticked = callback, time.ticks_ms()
        self._board.start_timer(_TICK_MS, self.tick)

    def tick(self, _source: object = None) -> None:
        """It comes on top of whatever it interrupts. Where that is deep, deciding has to wait."""
        now = time.ticks_ms()
        elapsed_ms = time.ticks_diff(now, self._ticked)
        if not self._callback or elapsed_ms < _TICK_MS - 1:
            return
        try:
            try:
                same = (
                    elapsed_ms < _LATE_MS
                    and abs(self._high() - self._high_counts) < _RIPPLE_COUNTS
                    and (
                        self._edge
                        or (
                            abs(self._low() - self._low_counts) < _RIPPLE_COUNTS
                            and self._tripped() == self.residual_current
                        )
                    )
                )
            except OSError:
                same = False
            if not same:
                self._unsettled_ms = _UNSETTLED_MS
            unchanged_ms = self._unchanged_ms
            patience_ms = _IN_A_BURST_MS if self.in_burst else _DECIDE_EVERY_MS
            due = self._unsettled_ms or unchanged_ms + elapsed_ms >= patience_ms
            if due and stack_use() <= self._deepest:
                self._ticked, self._unchanged_ms, self._pulsing = now, 0, False
                self._unsettled_ms = max(self._unsettled_ms - _TICK_MS, 0)
                self._callback(elapsed_ms, unchanged_ms)
                self.saw_change = False
            elif same:
                self._ticked, self._unchanged_ms = now, unchanged_ms + elapsed_ms
                self.saw_change = False
                if self._pulsing:
                    self._pulse(1)
                    self._pulse(0)
            elif elapsed_ms < _LATE_MS:
                self.saw_change = abs(self._high() - self._high_counts) >= _RIPPLE_COUNTS
        except BaseException as error:
            self._callback, self.failure = None, error

    def sense(self) -> None:
        try:
            self._high_counts = self._high()
            self.pilot_high_mv = self._high_counts * _PILOT_SPAN_MV >> 12
            if self._edge:
                self._time_the_pilot()
                return
            self._low_counts = self._low()
            self.pilot_low_mv = -(self._low_counts * _PILOT_SPAN_MV >> 12)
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
        self._pulsing = True
        self._pulse(1)
        self._pulse(0)

    def make_safe(self) -> None:
        self._callback = None
        if self._pwm:
            self.drive(10_000, False, False, False)

    def _time_the_pilot(self) -> None:
        """An interrupt can spoil one measurement, so the middle one of three counts."""
        if self.in_burst or 0 <= time.ticks_diff(self._ticked, self._timed) < _DUTY_EVERY_MS:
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
