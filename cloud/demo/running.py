"""Runs the services with the simulated site, and tells what happens."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..accounts.scope import SEALS_WITHIN_S
from ..common.progress import Progress
from ..ledger import seals
from ..ledger.audit import audit
from ..ledger.store import Ledger
from ..stack import database, supervisor
from ..stack.home import Home
from ..stack.operations import Audited
from . import site
from .ticker import Ticker

_TICK_S = 0.1


@dataclass(frozen=True)
class Demo:
    web_url: str
    _stack: supervisor.Stack
    _ledger: Ledger
    _site: site.Site
    _ticker: Ticker

    def run(self, stop: threading.Event, seconds: float | None) -> None:
        end = time.monotonic() + (math.inf if seconds is None else seconds)
        while not stop.is_set() and time.monotonic() < end:
            self._stack.keep_alive()
            self._site.advance()
            self._ticker.show_news()
            time.sleep(_TICK_S)

    def finish(self, progress: Progress) -> Audited:
        """Have everything sealed, and audit it."""
        self._ledger.cut_blocks()
        seals.wait_until_final(self._ledger.connection, SEALS_WITHIN_S)
        self._ticker.show_news()
        return Audited.of(audit(self._ledger, progress))


@contextmanager
def started(home: Home, options: supervisor.Options, say: Callable[[str], None]) -> Iterator[Demo]:
    with (
        supervisor.running(home, options) as stack,
        database.connect(home, stack.endpoints["database"]) as ledger,
        site.site(home, ledger, stack.endpoints["mqtt"]) as simulated,
    ):
        yield Demo(stack.endpoints["web"], stack, ledger, simulated, Ticker(ledger.connection, say))
