"""A community's rules, members, grid prices and limits, as the ledger has them."""

from dataclasses import dataclass, replace
from fractions import Fraction
from zoneinfo import ZoneInfo

from .. import money
from ..errors import InputError
from ..inputs import names, times
from ..ledger import points
from ..ledger.filings import Past
from ..ledger.store import Writer
from ..records.filings import FOREVER
from ..records.filings.community import Community, GridPrices, Limits, Membership

RETAIL, FEED_IN = "retail", "feed-in"
QUARTER_S = 900


@dataclass(frozen=True, order=True)
class Member:
    account: str
    point: str

    @property
    def key(self) -> str:
        return f"{self.account}/{self.point}"


def rules(past: Past, name: str, time: int = FOREVER - 1) -> Community:
    """Return those of a time; before the community began, its first."""
    by_start = {one.start: one for one in past.all(Community, name)}
    if not by_start:
        raise InputError(f"There is no community {name[:80]!r}. See `gtime community list`.")
    return by_start[max((start for start in by_start if start <= time), default=min(by_start))]


def month_of(community: Community, time: int) -> points.Period:
    start, end = times.edges(time, time + 1, "month", ZoneInfo(community.zone))
    return start, end


def set_rules(writer: Writer, new: Community) -> Community:
    if "/" in names.check("name", new.subject):
        raise InputError("A community's name cannot hold a slash.")
    if old := writer.past().latest(Community, new.subject):
        require_currency(old, new.currency)
        new = replace(new, zone=old.zone)
    new = replace(new, start=month_of(new, new.start)[0])
    writer.file(new)
    return new


def require_currency(community: Community, currency: str) -> None:
    if money.currency(currency) != community.currency:
        raise InputError(f"{community.subject!r} bills in {community.currency}, not {currency}.")


def memberships(past: Past, name: str | None) -> list[Membership]:
    latest = {(one.subject, one.point, one.start): one for one in past.all(Membership, name)}
    return [one for one in latest.values() if one.start < one.end]


def members(
    past: Past, name: str, start: int, end: int, point: str | None = None
) -> dict[Member, list[points.Period]]:
    """Return when each took part in a period: while the point was theirs, too."""
    found: dict[Member, list[points.Period]] = {}
    for one in (one for one in memberships(past, name) if point in (None, one.point)):
        for owner, (since, until) in points.tenures(past, one.point):
            period = (max(start, one.start, since), min(end, one.end, until))
            if owner == one.account and period[0] < period[1]:
                found.setdefault(Member(one.account, one.point), []).append(period)
    return dict(sorted(found.items()))


def present(past: Past, name: str, point: str, now_s: int) -> Member:
    for member in members(past, name, now_s, now_s + 1, point):
        return member
    raise InputError(f"{point!r} is no member of {name!r} now.")


def join(writer: Writer, name: str, point: str, start: int) -> Membership:
    past = writer.past()
    rules(past, name)
    points.require(past.connection, point)
    account = points.owner(past, point, start, start + 1)
    if account is None:
        raise InputError(f"{point!r} has no owner on that date. See `gtime point assign`.")
    for other in memberships(past, None):
        if other.point == point and other.end > start:
            raise InputError(
                f"{point!r} is in {other.subject!r} then, for {other.account!r}. "
                "End that first with `gtime community leave`."
            )
    new = Membership(time=0, subject=name, start=start, point=point, account=account)
    writer.file(new)
    return new


def leave(writer: Writer, name: str, point: str, end: int) -> None:
    for one in memberships(writer.past(), name):
        if one.point == point and one.start <= end < one.end:
            writer.file(replace(one, end=end))
            return
    raise InputError(f"{point!r} is no member of {name!r} on that date.")


def set_limits(writer: Writer, member: Member, max_buy: str | None, min_sell: str | None) -> None:
    buy, sell = (None if text is None else money.number(text) for text in (max_buy, min_sell))
    writer.file(
        Limits(time=0, subject=member.point, account=member.account, max_buy=buy, min_sell=sell)
    )


def limits(past: Past, member: Member) -> list[Limits]:
    return [one for one in past.all(Limits, member.point) if one.account == member.account]


def prices(past: Past, name: str, kind: str, edges: range) -> list[Fraction | None]:
    """Return each interval's mean price, or None where a quarter hour of it has none."""
    quarters = range(edges[0], edges[-1], QUARTER_S)
    filed = [one for one in past.all(GridPrices, name, edges[0], edges[-1]) if one.kind == kind]
    found = [_price(filed, time) for time in quarters]
    size = edges.step // QUARTER_S
    groups = ([p for p in found[n : n + size] if p is not None] for n in range(0, len(found), size))
    return [sum(group, Fraction()) / size if len(group) == size else None for group in groups]


def _price(filed: list[GridPrices], time: int) -> Fraction | None:
    for one in reversed(filed):
        if one.start <= time < one.end:
            if one.tariff:
                return one.tariff.at(time)
            return Fraction(one.series[(time - one.start) // one.step_s])
    return None
