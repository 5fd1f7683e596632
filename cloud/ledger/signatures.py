"""Checks a replay's signatures on all cores, while the replay goes on."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from multiprocessing.connection import wait

from ..records.envelope import Envelope

ALONE_UP_TO = 1_000
"""Fewer are checked sooner than workers start."""

_CHUNK = 1_000
_CHUNKS_AHEAD = 24

_Item = tuple[int, bytes, bytes]


class Signatures:
    """Each position whose signature is bad is told by the time `finish` returns."""

    def __init__(self, tell_bad: Callable[[int], None], *, in_parallel: bool) -> None:
        self._tell_bad = tell_bad
        self._alone = ALONE_UP_TO if in_parallel and (os.cpu_count() or 1) > 1 else -1
        self._pool: ProcessPoolExecutor | None = None
        self._chunk: list[_Item] = []
        self._pending: deque[Future[list[int]]] = deque()

    def check(self, position: int, signed: Envelope, public_key: bytes) -> None:
        if self._alone:
            self._alone -= 1
            if not signed.is_signed_by(public_key):
                self._tell_bad(position)
            return
        self._chunk.append((position, signed.raw, public_key))
        if len(self._chunk) == _CHUNK:
            self._hand_over()
            self._collect(_CHUNKS_AHEAD)

    def finish(self) -> None:
        if self._chunk:
            self._hand_over()
        self._collect(0)
        if self._pool:
            self._pool.shutdown()
            self._pool = None

    def _hand_over(self) -> None:
        # Forking would copy the caller's threads' locks and its database connection.
        context = multiprocessing.get_context("spawn")
        self._pool = self._pool or ProcessPoolExecutor(None, context, _start_worker)
        self._pending.append(self._pool.submit(_bad_ones, self._chunk))
        self._chunk = []

    def _collect(self, keep: int) -> None:
        while len(self._pending) > keep:
            for position in self._pending.popleft().result():
                self._tell_bad(position)


def _start_worker() -> None:
    """Give way to the replay that feeds it and to ingest, and end when the parent does."""

    def end_with_parent() -> None:
        parent = multiprocessing.parent_process()
        wait([parent.sentinel] if parent else [])
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(5)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _bad_ones(items: list[_Item]) -> list[int]:
    from ..records import bulk

    verdicts = bulk.are_signed(item[1:] for item in items)
    return [item[0] for item, sound in zip(items, verdicts, strict=True) if not sound]
