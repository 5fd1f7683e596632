"""Spares the collector from searching masses of objects that have no cycles."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_PER_COLLECTION = 100_000


def collect_seldom() -> None:
    """For a process that streams records, and whose memory must stay bounded."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)


def skip_at_exit() -> None:
    """A command would spend a quarter of its time on freeing the modules that it loaded."""
    atexit.register(gc.freeze)


@contextmanager
def uncollected() -> Iterator[None]:
    """For work that holds many objects until it ends."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
