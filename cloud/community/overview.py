"""What members and the operator are shown of the market as it clears."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .. import money
from ..ledger.filings import Filed, Past
from ..ledger.rows import moment
from ..ledger.schema import scalar
from ..records.filings.community import Community, Household, Limits, MemberStatement
from . import advice, charter
from .charter import Member


@dataclass(frozen=True)
class Clearing:
    start: int
    end: int
    volume_wh: int
    price: str | None
    retail: str | None
    feed_in: str | None
    missing_members: int


@dataclass(frozen=True)
class Trade:
    start: int
    end: int
    import_wh: int | None
    export_wh: int | None
    local_wh: int | None
    """Bought if positive, sold if negative."""


@dataclass(frozen=True)
class Totals:
    account: str
    point: str
    bought_wh: int
    sold_wh: int
    amount: str
    saving: str


@dataclass(frozen=True)
class Seat:
    """A point's place in a community."""

    rules: Community
    point: str
    start: int
    end: int
    limits: Limits | None
    household: Household | None
    suggestion: dict[str, Any] | None


def seats(past: Past, account: str, now_s: int) -> list[Seat]:
    found = []
    for one in charter.memberships(past, None):
        if one.account == account:
            member = Member(account, one.point)
            suggestion = scalar(
                past.connection,
                "SELECT body FROM suggestions WHERE (point, account) = (%s, %s)"
                " AND (body -> 'start')::bigint > %s",
                *(one.point, account, now_s),
            )
            rules = charter.rules(past, one.subject, now_s)
            limits = next(reversed(charter.limits(past, member)), None)
            household = advice.household(past, member)
            found.append(Seat(rules, one.point, one.start, one.end, limits, household, suggestion))
    return found


def clearings(past: Past, name: str, start: int, end: int) -> list[Clearing]:
    step_s = charter.rules(past, name, start).interval_s
    found = past.connection.execute(
        "SELECT date_part('epoch', start)::bigint, volume_wh, price::text, retail::text,"
        " feed_in::text, missing FROM clearings"
        " WHERE community = %s AND start >= %s AND start < %s ORDER BY start",
        [name, moment(start), moment(end)],
    )
    return [Clearing(time, time + step_s, *rest) for time, *rest in found]


def trades(past: Past, name: str, member: Member, start: int, end: int) -> list[Trade]:
    found = past.connection.execute(
        "SELECT date_part('epoch', start)::bigint, step_s, import_wh, export_wh, local_wh"
        " FROM trading_days WHERE (community, account, point) = (%s, %s, %s)"
        " AND start > %s - interval '25 hours' AND start < %s ORDER BY start",
        [name, member.account, member.point, moment(start), moment(end)],
    )
    return [
        Trade(time, time + step_s, *values)
        for day, step_s, *series in found
        for n, values in enumerate(zip(*series, strict=True))
        if start <= (time := day + n * step_s) < end
    ]


def totals(past: Past, name: str, account: str | None, now_s: int) -> list[Totals]:
    """Return this month so far, for one account's points or for everybody's."""
    rules = charter.rules(past, name, now_s)
    found = past.connection.execute(
        "SELECT account, point, sum(bought)::bigint, sum(sold)::bigint, sum(amount),"
        " sum(grid_only - amount) FROM trading_days, LATERAL (SELECT"
        " coalesce(sum(greatest(wh, 0)), 0), coalesce(sum(greatest(-wh, 0)), 0)"
        " FROM unnest(local_wh) wh) day (bought, sold)"
        " WHERE community = %s AND start >= %s AND (%s OR account = %s)"
        " GROUP BY 1, 2 ORDER BY 1, 2",
        [name, moment(charter.month_of(rules, now_s)[0]), account is None, account],
    )
    return [
        Totals(
            who, point, bought, sold, *(money.rounded(Fraction(n), rules.currency) for n in sums)
        )
        for who, point, bought, sold, *sums in found
    ]


def statements(
    past: Past, name: str | None, account: str | None, below: int, limit: int | None
) -> list[Filed[MemberStatement]]:
    """Return them newest first, earlier revisions too."""
    found = past.connection.execute(
        "SELECT position FROM filings WHERE type = %(type)s AND position < %(below)s"
        " AND (%(name)s::text IS NULL OR split_part(subject, '/', 1) = %(name)s)"
        " AND (%(account)s::text IS NULL OR split_part(subject, '/', 2) = %(account)s)"
        " ORDER BY position DESC LIMIT %(limit)s",
        {
            "type": MemberStatement.TYPE,
            "name": name,
            "account": account,
            "below": below,
            "limit": limit,
        },
    )
    return [Filed(at, one) for (at,) in found if (one := past.at(MemberStatement, at))]


def summary(found: Filed[MemberStatement]) -> dict[str, Any]:
    left_out = ("subject", "settlement", "local_wh")
    kept = {name: value for name, value in vars(found.filing).items() if name not in left_out}
    names = {name: getattr(found.filing, name) for name in ("community", "account", "point")}
    return {"id": found.position, **names, **kept}
