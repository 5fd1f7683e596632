"""Uptime that never wraps or steps, and Unix time that says how far it can be trusted."""

SYNCED, HOLDING_OVER, UNKNOWN = range(3)

_TICKS_MASK = 0x3FFFFFFF
_EARLIEST_MS = 1_704_067_200_000  # 2024-01-01. An earlier answer is an unset clock.
_SMALL_STEP_MS = 2_000
_SECOND_OPINION_AFTER_MS = 2 * _SMALL_STEP_MS  # So that a stuck answer cannot agree with itself.
_HOLDING_OVER_AFTER_MS = 6 * 3_600_000


def unix_seconds(port_seconds: int, epoch_year: int) -> int:
    """Convert `time.time()`, given `time.gmtime(0)[0]`: some ports count from 2000."""
    return port_seconds + {1970: 0, 2000: 946_684_800}[epoch_year]


class Clock:
    """The only reader of the board's ticks. Every time-out in the firmware uses `uptime_ms`."""

    def __init__(self, ticks_ms: int, last_known_s: int) -> None:
        self.uptime_ms = 0
        self._ticks_ms = ticks_ms
        self._boot_ms = last_known_s * 1000  # Unix time at uptime zero.
        self._synced_at_ms: int | None = None
        self._doubted: tuple[int, int] | None = None  # A boot time, and when it was proposed.

    def advance(self, ticks_ms: int) -> None:
        self.uptime_ms += (ticks_ms - self._ticks_ms) & _TICKS_MASK
        self._ticks_ms = ticks_ms

    def unix_ms(self) -> int:
        """Return the time, which is only a lower bound while the state is UNKNOWN."""
        return self._boot_ms + self.uptime_ms

    def state(self) -> int:
        if self._synced_at_ms is None:
            return UNKNOWN
        fresh = self.uptime_ms - self._synced_at_ms < _HOLDING_OVER_AFTER_MS
        return SYNCED if fresh else HOLDING_OVER

    def hear(self, unix_ms: int) -> None:
        """Take a time server's answer. The first, and any large step, needs a second to agree."""
        if unix_ms < _EARLIEST_MS:
            return
        boot_ms = unix_ms - self.uptime_ms
        if self._synced_at_ms is None or abs(boot_ms - self._boot_ms) > _SMALL_STEP_MS:
            if self._doubted is None or abs(boot_ms - self._doubted[0]) > _SMALL_STEP_MS:
                self._doubted = (boot_ms, self.uptime_ms)
                return
            if self.uptime_ms - self._doubted[1] < _SECOND_OPINION_AFTER_MS:
                return
        self._boot_ms = boot_ms
        self._synced_at_ms = self.uptime_ms
        self._doubted = None
