"""Counts pulses from a soft interrupt, which a handshake or an erase holds up.

Then the handler comes too late to see the pin. So raw falls are counted too, and those of a long
stall are turned into pulses at the ratio seen otherwise, which allows for a contact that bounces.
"""

import time

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_MASK = 0x3FFFFFFF
_SHORTEST_PULSE_MS = 30  # By IEC 62053-31
_LONG_STALL_MS = 250  # More than any step takes that lets the handler run


class Pulses:
    def __init__(self, pin: "Any", debounce_ms: int, falls: "Callable[[], int] | None") -> None:
        """`falls` is a counter in hardware. Without one, edges are those that the port queued."""
        self._debounce_ms, self._falls = debounce_ms, falls
        self._edge_ms: Any = time.ticks_add(time.ticks_ms(), -debounce_ms)
        self._read_ms: Any = time.ticks_ms()
        self._high: int = pin()
        self._begun = False  # Edges have come on a high line, which is yet to be seen low.
        self._edges = 1 - self._high  # So that an odd number means low
        self._seen = self._total = self._usual_pulses = self._usual_falls = 0
        self._last = 0, self._raw_falls()
        pin.irq(self._on_edge, machine.Pin.IRQ_FALLING | machine.Pin.IRQ_RISING)

    def count(self) -> int:
        now_ms, counts = time.ticks_ms(), (self._seen, self._raw_falls())
        pulses, falls = ((now - last) & _MASK for now, last in zip(counts, self._last))
        away_ms = time.ticks_diff(now_ms, self._read_ms)
        if self._begun and away_ms >= _SHORTEST_PULSE_MS:  # It came and went during an erase.
            pulses += 1
        if away_ms >= _SHORTEST_PULSE_MS or self._is_quiet(now_ms):
            self._begun = False
        if away_ms < _LONG_STALL_MS:
            self._usual_pulses += pulses
            self._usual_falls += falls
        else:
            some, their_falls = max(self._usual_pulses, 1), max(self._usual_falls, 1)
            pulses = max(pulses, (2 * falls * some + their_falls) // (2 * their_falls))
        self._last, self._read_ms = counts, now_ms
        self._total = (self._total + pulses) & _MASK
        return self._total

    def _raw_falls(self) -> int:
        return self._falls() if self._falls else (self._edges + 1) >> 1

    def _is_quiet(self, now_ms: "Any") -> bool:
        return not 0 <= time.ticks_diff(now_ms, self._edge_ms) < self._debounce_ms

    def _on_edge(self, pin: "Any") -> None:
        """A pulse begins only on a line that has been quiet, so neither edge's bounce counts."""
        now_ms = time.ticks_ms()
        if self._is_quiet(now_ms):
            self._begun = bool(self._high)
        self._high, self._edge_ms = pin(), now_ms
        self._edges += 1
        if self._begun and not self._high:
            self._begun, self._seen = False, (self._seen + 1) & _MASK
