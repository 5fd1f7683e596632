"""Answers batches of messages from a subscription. It keeps no state, so several may share one."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress

from ..common import garbage
from ..fleet import broker
from .inbox import Inbox
from .link import Link

_POLL_S = 0.2
_RETRY_S = 1
_REPORT_EVERY_S = 2
_log = logging.getLogger(__name__)

Messages = Sequence[tuple[str, bytes]]


def run(
    address: broker.Address,
    filters: Sequence[str],
    answer: Callable[[Messages], Messages],
    ready: Callable[[], None],
    stop: threading.Event,
    report_silence: Callable[[float], None] = lambda seconds: None,
) -> None:
    """While subscribed, it reports every few seconds how long the broker has been silent."""
    with broker.connect(address):  # It explains whatever is wrong with the address or the login.
        inbox = Inbox()
    link: Link | None = Link(address, filters, inbox.put)
    garbage.collect_seldom()
    ready()
    while link:
        with closing(link):
            _serve(link, inbox, answer, stop, report_silence)
        link = None
        while not link and not stop.wait(_RETRY_S):
            with suppress(OSError):
                link = Link(address, filters, inbox.put)


def _serve(
    link: Link,
    inbox: Inbox,
    answer: Callable[[Messages], Messages],
    stop: threading.Event,
    report_silence: Callable[[float], None],
) -> None:
    """Return when stopped or cut off. A failure to answer is not the link's, and is raised."""
    answers: Messages = ()
    report_at = 0.0
    while True:
        if time.monotonic() >= report_at:
            report_at = time.monotonic() + _REPORT_EVERY_S
            report_silence(link.silent_s)
        try:
            link.publish(answers)
            if stop.is_set():
                return
            link.receive(0 if inbox.size else _POLL_S)
        except OSError as error:
            _log.info("reconnecting: %s", error)
            return
        messages = inbox.take()
        answers = answer(messages) if messages else ()
