"""Counts pulses from a soft interrupt, which a handshake or an erase holds up.

Then the handler comes too late to see the pin. So raw edges are counted too, and those of a stall
are turned into pulses at the ratio seen otherwise, which allows for a contact that bounces.
"""

import time

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_MASK = 0x3FFFFFFF
_STALL_MS = 30


class Pulses:
    def __init__(self, pin: "Any", debounce_ms: int, falls: "Callable[[], int] | None") -> None:
        """`falls` is a counter in hardware. Without one, edges are those that the port queued."""
        self._debounce_ms, self._falls = debounce_ms, falls
        self._edge_ms: Any = time.ticks_add(time.ticks_ms(), -debounce_ms)
        self._read_ms: Any = time.ticks_ms()
        self._seen = self._queued = self._total = 0
        self._last = (0, 0)
        self._calm = (0, 0)  # Pulses and edges outside stalls
        pin.irq(self._on_edge, machine.Pin.IRQ_FALLING | machine.Pin.IRQ_RISING)

    def count(self) -> int:
        now_ms = time.ticks_ms()
        counts = self._seen, 2 * self._falls() if self._falls else self._queued
        pulses, edges = ((now - last) & _MASK for now, last in zip(counts, self._last))
        if time.ticks_diff(now_ms, self._read_ms) < _STALL_MS:
            self._calm = self._calm[0] + pulses, self._calm[1] + edges
        elif edges:
            calm_pulses, calm_edges = self._calm if self._calm[0] else (1, 2)
            pulses = max(pulses, (2 * edges * calm_pulses + calm_edges - 1) // (2 * calm_edges))
        self._last, self._read_ms = counts, now_ms
        self._total = (self._total + pulses) & _MASK
        return self._total

    def _on_edge(self, pin: "Any") -> None:
        """A fall counts if the line had been quiet, so neither edge's bounce does."""
        now_ms = time.ticks_ms()
        if not pin() and not 0 <= time.ticks_diff(now_ms, self._edge_ms) < self._debounce_ms:
            self._seen = (self._seen + 1) & _MASK
        self._edge_ms, self._queued = now_ms, (self._queued + 1) & _MASK
