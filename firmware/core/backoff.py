"""Waits that double, with jitter so that a fleet does not retry in step."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Backoff:
    def __init__(self, first_ms: int, longest_ms: int, random: "Callable[[int], bytes]") -> None:
        self._first_ms = first_ms
        self._longest_ms = longest_ms
        self._random = random
        self.reset()

    def reset(self) -> None:
        self._wait_ms = self._first_ms
        self._due_ms = 0

    def is_due(self, now_ms: int) -> bool:
        return now_ms >= self._due_ms

    def wait(self, now_ms: int) -> None:
        """Start the next wait, which lasts between half and all of its nominal length."""
        self._due_ms = now_ms + self._wait_ms * (256 + self._random(1)[0]) // 512
        self._wait_ms = min(2 * self._wait_ms, self._longest_ms)
