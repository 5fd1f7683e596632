"""Long lists, a page at a time."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

Item = TypeVar("Item")
Other = TypeVar("Other")


@dataclass(frozen=True)
class Page(Generic[Item]):
    items: list[Item]
    next: str | None
    """Pass it as `after` for the following page; None on the last."""

    def map(self, convert: Callable[[Item], Other]) -> "Page[Other]":
        return Page(list(map(convert, self.items)), self.next)


def page(items: Sequence[Item], limit: int | None, cursor: Callable[[Item], object]) -> Page[Item]:
    """`items` holds more than `limit` if another page follows."""
    if limit is None or len(items) <= limit:
        return Page(list(items), None)
    return Page(list(items[:limit]), str(cursor(items[limit - 1])))


def page_after(
    items: Iterable[Item], after: str | None, limit: int | None, cursor: Callable[[Item], str]
) -> Page[Item]:
    """Take a page from a whole list, in the order of its cursors."""
    later = [item for item in sorted(items, key=cursor) if cursor(item) > (after or "")]
    return page(later, limit, cursor)


def one_more(limit: int | None) -> int | None:
    """Return how many to fetch for a page."""
    return None if limit is None else limit + 1
