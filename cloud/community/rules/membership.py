"""Who is in a community when, and the limits that they have set."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace

from ...common.spans import Period
from ...errors import InputError
from ...ledger.history import History
from ...metering.rules import points
from ...records.filings.community import Community, Limits, Membership
from . import rulebook


@dataclass(frozen=True, order=True)
class Member:
    account: str
    point: str

    @property
    def key(self) -> str:
        return f"{self.account}/{self.point}"


def entries(history: History, name: str | None) -> list[Membership]:
    latest = {
        (membership.subject, membership.point, membership.start): membership
        for membership in history.all(Membership, name)
    }
    return [membership for membership in latest.values() if membership.start < membership.end]


def during(
    history: History, name: str, start: int, end: int, point: str | None = None
) -> dict[Member, list[Period]]:
    """Return when each took part in a period: while the point was theirs, too."""
    periods: dict[Member, list[Period]] = {}
    for membership in (
        membership for membership in entries(history, name) if point in (None, membership.point)
    ):
        for owner, (since, until) in points.tenures(history, membership.point):
            period = (max(start, membership.start, since), min(end, membership.end, until))
            if owner == membership.account and period[0] < period[1]:
                periods.setdefault(Member(membership.account, membership.point), []).append(period)
    return dict(sorted(periods.items()))


def present(history: History, name: str, point: str, now_s: int) -> Member:
    for member in during(history, name, now_s, now_s + 1, point):
        return member
    raise InputError(f"{point!r} is no member of {name!r} now.")


def limits(history: History, member: Member) -> list[Limits]:
    return [
        limits for limits in history.all(Limits, member.point) if limits.account == member.account
    ]


def join(history: History, name: str, point: str, start: int) -> Membership:
    account = points.owner(history, point, start, start + 1)
    if account is None:
        raise InputError(f"{point!r} has no owner on that date. See `gtime point assign`.")
    for other in entries(history, None):
        if other.point == point and other.end > start:
            raise InputError(
                f"{point!r} is in {other.subject!r} then, for {other.account!r}. "
                "End that first with `gtime community leave`."
            )
    return Membership(time=0, subject=name, start=start, point=point, account=account)


def leave(history: History, name: str, point: str, end: int) -> Membership:
    for entry in entries(history, name):
        if entry.point == point and entry.start <= end < entry.end:
            return replace(entry, end=end)
    raise InputError(f"{point!r} is no member of {name!r} on that date.")


def communities(
    history: History, news_since_s: Callable[[Collection[str]], int]
) -> Iterator[tuple[str, int, int]]:
    """Yield each that has had members, when it began, and the earliest time that news bears on."""
    for name in (rules.subject for rules in history.current(Community)):
        if joined := history.all(Membership, name):
            founded = rulebook.first_month(history, name).start
            began = max(founded, min(entry.start for entry in joined))
            yield name, began, news_since_s({entry.point for entry in joined})
