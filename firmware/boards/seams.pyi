"""What a charger's station asks of its board. Read by the type checker only."""

from collections.abc import Callable
from typing import Any, Protocol

class Pins(Protocol):
    deepest_decision: int
    analog: Callable[[int], Callable[[], int]]
    input: Callable[[int], Callable[[], int]]
    output: Callable[[int], Callable[[int], object]]
    pwm: Callable[[int], Callable[[int], object]]
    duty_meter: Callable[[int], Callable[[], int]]
    start_timer: Callable[[int, Any], None]

    def range_mv(self, number: int) -> tuple[int, int]: ...
