"""Limits how often something may be tried."""

import math
import threading
import time
from collections import OrderedDict
from collections.abc import Callable

from fastapi import HTTPException

_MOST_KEYS = 100_000


class Throttle:
    """Allows each key `burst` tries at once, and one more every `every_s`."""

    def __init__(
        self, burst: int, every_s: float, now: Callable[[], float] = time.monotonic
    ) -> None:
        self._burst = burst
        self._every_s = every_s
        self._now = now
        self._rested_at: OrderedDict[str, float] = OrderedDict()
        self._lock = threading.Lock()

    def spend(self, key: str) -> None:
        with self._lock:
            now = self._now()
            rested_at = max(self._rested_at.get(key, now), now) + self._every_s
            wait_s = math.ceil(round(rested_at - now - self._burst * self._every_s, 3))
            if wait_s > 0:
                message = f"Too many tries. Wait {wait_s} seconds."
                raise HTTPException(429, message, {"Retry-After": str(wait_s)})
            self._rested_at[key] = rested_at
            self._rested_at.move_to_end(key)
            if len(self._rested_at) > _MOST_KEYS:
                self._rested_at.popitem(last=False)

    def refund(self, key: str) -> None:
        with self._lock:
            if key in self._rested_at:
                self._rested_at[key] -= self._every_s
