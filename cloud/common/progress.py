"""How long work reports, without knowing who listens."""

from collections.abc import Callable

Progress = Callable[[int, int], None]
"""Given how much is done, and the total; that is 0 where it is not known."""


def unreported(done: int, total: int) -> None:
    pass
