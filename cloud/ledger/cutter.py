"""The service that cuts blocks. Several may run: the writers' lock picks one each time."""

import logging
import threading
import time

from . import tables
from .block import MAX_ENTRIES
from .store import Ledger

_POLL_S = 0.2
_log = logging.getLogger(__name__)


def run(ledger: Ledger, block_seconds: float, stop: threading.Event) -> None:
    due = time.monotonic() + block_seconds
    seen = tables.load_tip(ledger.connection).index
    while not stop.wait(min(_POLL_S, block_seconds)):
        ledger.catch_up()
        tip = tables.load_tip(ledger.connection)
        waiting = tables.count_entries(ledger.connection) - tip.first
        if tip.index != seen:
            due, seen = time.monotonic() + block_seconds, tip.index
        overdue = waiting and time.monotonic() >= due
        if overdue or waiting >= MAX_ENTRIES:
            with ledger.writing() as writer:
                if writer.tip.index == tip.index and writer.state.position > writer.tip.first:
                    writer.cut()
                    _log.debug("cut block %d", tip.index)
