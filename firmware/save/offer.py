"""The duty on the wire: when it may change, and how a sleeping vehicle is woken."""

from save import levels
from save.levels import STEADY_HIGH, STEADY_LOW
from save.vehicle import longer

_RAISE_AFTER_MS = 5_000
_RESUME_AFTER_MS = 3_000
_ASLEEP_AFTER_MS = 30_000
_WAKE_LOW_MS = 4_000
_WAKE_HIGH_MS = 750


class Offer:
    def __init__(self) -> None:
        self.duty = STEADY_HIGH
        self.waking = False
        self.ignored = False
        """The vehicle has stayed in B although it was woken."""
        self._held_ms = _RESUME_AFTER_MS
        self._unanswered_ms = 0
        self._may_wake = True

    def is_pwm(self) -> bool:
        return STEADY_LOW < self.duty < STEADY_HIGH

    def withdraw(self, level: int, elapsed_ms: int) -> None:
        self._held_ms = 0 if self.is_pwm() else longer(self._held_ms, elapsed_ms)
        self.duty = level
        self.waking = self.ignored = False
        self._unanswered_ms = 0
        self._may_wake = True

    def make(self, current_ma: int, asking: bool, elapsed_ms: int) -> None:
        """A lower offer goes out at once; a higher one, or a first, waits its turn."""
        wanted = levels.duty_for(current_ma)
        self._held_ms = longer(self._held_ms, elapsed_ms)
        if self.waking:
            self._wake(wanted)
        elif not self.is_pwm():
            self.duty = STEADY_HIGH
            if self._held_ms >= _RESUME_AFTER_MS:
                self._set(wanted)
        else:
            if wanted < self.duty or (wanted > self.duty and self._held_ms >= _RAISE_AFTER_MS):
                self._set(wanted)
            self._watch(asking, elapsed_ms)

    def _watch(self, asking: bool, elapsed_ms: int) -> None:
        self._unanswered_ms = 0 if asking else longer(self._unanswered_ms, elapsed_ms)
        self._may_wake = self._may_wake and not asking
        self.ignored = self._unanswered_ms >= _ASLEEP_AFTER_MS and not self._may_wake
        if self._unanswered_ms >= _ASLEEP_AFTER_MS and self._may_wake:
            self.waking, self._may_wake, self._unanswered_ms = True, False, 0
            self._set(STEADY_LOW)

    def _wake(self, wanted: int) -> None:
        if self.duty == STEADY_LOW:
            if self._held_ms >= _WAKE_LOW_MS:
                self._set(STEADY_HIGH)
        elif self._held_ms >= _WAKE_HIGH_MS:
            self.waking = False
            self._set(wanted)

    def _set(self, duty: int) -> None:
        self.duty, self._held_ms = duty, 0
