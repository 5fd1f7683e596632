"""Obeys each authenticated command at most once, and answers it with a signed event."""

from core import record
from core.clock import UNKNOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from core.clock import Clock
    from core.journal import Journal, State
    from core.recorder import Recorder

_NUMBER, _EXPIRY, _NAME, _ARGUMENTS, _LOAD = 3, 4, 5, 6, 7  # Keys of a `down` payload
_LAST_NUMBER = 3  # Key of the journal's state


class Commands:
    def __init__(self, journal: "Journal", recorder: "Recorder", clock: "Clock") -> None:
        self._journal, self._recorder, self._clock = journal, recorder, clock
        self._last_load = self._last_question = -1
        self.handlers: dict[str, Callable[..., State]] = {}
        """Each returns the changes to store, or raises ValueError to refuse."""
        self.questions: dict[str, Callable[[], object]] = {}
        """Each changes nothing, and returns what the answer is to hold."""
        self.on_load: Callable[[int, int], None] | None = None

    def take(self, body: "dict[int, Any]") -> None:
        number, expiry_s = body.get(_NUMBER), body.get(_EXPIRY)
        # Without the time it cannot tell a withheld command from a fresh one.
        if type(number) is not int or type(expiry_s) is not int or self._clock.state() == UNKNOWN:
            return
        left_ms = expiry_s * 1000 - self._clock.unix_ms()
        if _LOAD in body:
            self._take_load(number, body[_LOAD], left_ms)
        elif isinstance(name := body.get(_NAME), str) and name in self.questions:
            # Its number is kept apart, so that it cannot overtake an order that is on its way.
            if number > self._last_question and left_ms > 0:
                self._last_question = number
                self._recorder.event(
                    record.COMMAND_ANSWERED, number, "done", self.questions[name]()
                )
        elif number > self._journal.state.get(_LAST_NUMBER, -1):
            changes, outcome = self._obey(body) if left_ms > 0 else ({}, "expired")
            changes[_LAST_NUMBER] = number
            # One frame holds the effect, the number and the answer: a power cut cannot part them.
            if not self._recorder.event(record.COMMAND_ANSWERED, number, outcome, changes=changes):
                self._recorder.save(changes)

    def _obey(self, body: "dict[int, Any]") -> "tuple[State, str]":
        try:
            return self.handlers[body[_NAME]](*body[_ARGUMENTS]), "done"
        except ValueError as error:
            return {}, str(error)
        except (KeyError, TypeError):
            return {}, "unknown command"

    def _take_load(self, number: int, current_ma: object, left_ms: int) -> None:
        """A reading, not an order: too frequent to journal, and soon stale by itself."""
        if (
            self.on_load
            and number > self._last_load
            and isinstance(current_ma, int)
            and left_ms > 0
        ):
            self._last_load = number
            self.on_load(max(current_ma, 0), left_ms)
