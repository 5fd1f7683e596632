"""What the pilot says of the vehicle, with glitches filtered out."""

from save import levels

FILTER_MS = 15
_LONG_MS = 3_600_000


def longer(duration_ms: int, elapsed_ms: int) -> int:
    """Timers saturate, so that they stay small integers and a tick never allocates."""
    return min(duration_ms + elapsed_ms, _LONG_MS)


class Vehicle:
    def __init__(self) -> None:
        self.plugged: bool | None = None
        self.unplugs = 0
        """A count, so that a slow reader cannot miss one."""
        self.forget()

    def forget(self) -> None:
        """Start reading afresh, as after driving -12 V, under which nothing can be seen."""
        self.letter = "A"
        self.raw = ""
        self.steady_ms = 0

    def read(self, high_mv: int, elapsed_ms: int) -> None:
        raw = levels.letter(high_mv)
        self.steady_ms = longer(self.steady_ms, elapsed_ms) if raw == self.raw else 0
        self.raw = raw
        if self.steady_ms < FILTER_MS:
            return
        self.letter = raw
        if raw == "A":
            if self.plugged:
                self.unplugs += 1
            self.plugged = False
        elif raw != "E":
            self.plugged = True
