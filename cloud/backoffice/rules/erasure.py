"""The entries that end all that an account has going."""

from collections.abc import Iterator
from dataclasses import replace

from ...charging.rules import bookings
from ...community.rules import membership
from ...ledger.history import History
from ...metering.rules import points
from ...origin.rules import labels
from ...records.filings import FOREVER, Filing
from ...records.filings.charging import Opening
from ...records.filings.community import Household
from ...records.filings.ocpp import Tag
from ...records.filings.site import Ownership


def endings(history: History, account: str, now_s: int) -> Iterator[Filing]:
    """The past stays theirs, since bills rest on it."""
    yield from _of_charging(history, account, now_s)
    for point in sorted(
        {change.subject for change in history.all(Ownership) if change.owner == account}
    ):
        for owner, (start, end) in points.tenures(history, point):
            if owner == account and end > now_s:
                yield Ownership(time=0, subject=point, start=max(start, now_s), owner="")
    for joined in membership.entries(history, None):
        if joined.account == account and joined.end > now_s:
            yield replace(joined, end=max(joined.start, now_s))
    for label in labels.published(history, 0, FOREVER):
        if label.owner == account:
            yield labels.withdrawal(label)
    for household in history.current(Household):
        if household.account == account and (household.appliances or household.battery):
            yield replace(household, appliances=[], battery=None)


def _of_charging(history: History, account: str, now_s: int) -> Iterator[Filing]:
    """A booking that has begun runs out."""
    for opening in history.current(Opening):
        if opening.account == account and opening.windows:
            yield replace(opening, windows=[], where="")
    for booking in bookings.in_period(history, None, now_s, FOREVER):
        if booking.account == account and booking.start > now_s:
            yield replace(booking, cancelled=True)
    for tag in history.current(Tag):
        if tag.account == account and not tag.blocked and tag.end > now_s:
            yield replace(tag, blocked=True)
