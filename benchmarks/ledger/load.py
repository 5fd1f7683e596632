"""Sends messages as devices do: one in flight each, and again until the receipt comes."""

import time
from collections import deque
from contextlib import closing
from dataclasses import dataclass, field

from . import mqtt
from .fleet import Message

_RESEND_S, _LONGEST_RESEND_S = 4, 120  # The firmware's back-off
_LOOK_EVERY_S = 0.25
_GATHER_S = 0.002  # Waking for each receipt would cost more than handling it.
_SLOWEST_RATE = 200  # Records a second, below which a run is given up
_GRACE_S = 60


@dataclass
class Outcome:
    records: int
    seconds: float = 0
    resent: int = 0
    delays_s: list[float] = field(default_factory=list)
    """To each receipt from when its message was due, so that a stall cannot hide."""

    @property
    def rate(self) -> float:
        return self.records / self.seconds

    def delay_ms(self, share: float) -> float:
        return 1000 * sorted(self.delays_s)[round(share * (len(self.delays_s) - 1))]


@dataclass(slots=True)
class _Flight:
    message: Message
    due: float
    resend_at: float = 0
    patience_s: float = _RESEND_S


class _Devices:
    def __init__(self, link: mqtt.Socket, window: int) -> None:
        self._link, self._window = link, window
        self._queued: dict[bytes, deque[_Flight]] = {}
        self._ready: deque[_Flight] = deque()
        self._flying: dict[bytes, _Flight] = {}

    def record(self, message: Message, due: float) -> None:
        flight, queue = _Flight(message, due), self._queued.setdefault(message.reply_topic, deque())
        queue.append(flight)
        if len(queue) == 1:
            self._ready.append(flight)

    def send(self, now: float) -> None:
        while self._ready and len(self._flying) < self._window:
            flight = self._ready.popleft()
            flight.resend_at = now + flight.patience_s
            self._flying[flight.message.reply_topic] = flight
            self._link.outgoing += flight.message.packet

    def resend(self, now: float) -> int:
        overdue = [flight for flight in self._flying.values() if flight.resend_at <= now]
        for flight in overdue:
            flight.patience_s = min(2 * flight.patience_s, _LONGEST_RESEND_S)
            flight.resend_at = now + flight.patience_s
            self._link.outgoing += flight.message.packet
        return len(overdue)

    def settle(self, topic: bytes, receipt: bytes) -> _Flight | None:
        flight = self._flying.get(topic)
        if flight is None or flight.message.head not in receipt:
            return None
        del self._flying[topic]
        queue = self._queued[topic]
        queue.popleft()
        if queue:
            self._ready.append(queue[0])
        return flight


def drive(port: int, messages: list[Message], window: int, spacing_s: float = 0) -> Outcome:
    """Deliver every message, with at most `window` in flight. One falls due every `spacing_s`."""
    outcome = Outcome(sum(message.records for message in messages))
    allowed_s = _GRACE_S + len(messages) * spacing_s + outcome.records / _SLOWEST_RATE
    prefix = messages[0].reply_topic.rsplit(b"/", 2)[0]
    with closing(mqtt.Socket(port, prefix + b"/+/down")) as link:
        devices, released = _Devices(link, window), 0
        began = now = next_look = time.monotonic()
        while len(outcome.delays_s) < len(messages):
            while released < len(messages) and (due := began + released * spacing_s) <= now:
                devices.record(messages[released], due)
                released += 1
            devices.send(now)
            if now >= next_look:
                outcome.resent += devices.resend(now)
                next_look = now + _LOOK_EVERY_S
                if now - began > allowed_s:
                    missing = len(messages) - len(outcome.delays_s)
                    raise TimeoutError(f"{missing:,} messages got no receipt in {allowed_s:.0f} s")
            wake = min(due, next_look) if released < len(messages) else next_look
            time.sleep(_GATHER_S)
            receipts = link.exchange(max(wake - now, 0))
            now = time.monotonic()
            for topic, receipt in receipts:
                if flight := devices.settle(topic, receipt):
                    outcome.delays_s.append(now - flight.due)
    outcome.seconds = now - began
    return outcome
