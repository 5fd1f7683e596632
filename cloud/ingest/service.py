"""Answers batches of messages from a subscription. It keeps no state, so several may share one."""

import threading
from collections.abc import Callable, Sequence

from ..fleet import broker
from .inbox import Inbox

_POLL_S = 0.2
Messages = Sequence[tuple[str, bytes]]


def run(
    address: broker.Address,
    filters: Sequence[str],
    answer: Callable[[Messages], Messages],
    ready: Callable[[], None],
    stop: threading.Event,
) -> None:
    inbox = Inbox()
    with broker.connect(address, filters, inbox.put) as client:
        ready()
        while not stop.is_set():
            if messages := inbox.take(_POLL_S):
                for topic, body in answer(messages):
                    client.publish(topic, body, qos=1)
