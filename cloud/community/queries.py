"""SQL for the market as it clears, which lies outside the ledger, and for lists."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from psycopg.types.json import Jsonb

from ..common import money
from ..common.spans import Period
from ..ledger.database_history import DatabaseHistory
from ..ledger.history import Filed
from ..ledger.rows import moment
from ..ledger.schema import Connection, scalar
from ..records.filings.community import MemberStatement
from .rules import rulebook
from .rules.membership import Member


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
    """The whole cost, with what the grid's energy is estimated at."""
    saving: str
    to_pay: str
    """To the community."""


def clearings(history: DatabaseHistory, name: str, start: int, end: int) -> list[Clearing]:
    step_s = rulebook.month(history, name, start).rules.interval_s
    selected = history.connection.execute(
        "SELECT date_part('epoch', start)::bigint, volume_wh, price::text, retail::text,"
        " feed_in::text, missing FROM clearings"
        " WHERE community = %s AND start >= %s AND start < %s ORDER BY start",
        [name, moment(start), moment(end)],
    )
    return [Clearing(time, time + step_s, *rest) for time, *rest in selected]


def trades(
    history: DatabaseHistory, name: str, member: Member, start: int, end: int
) -> list[Trade]:
    selected = history.connection.execute(
        "SELECT date_part('epoch', start)::bigint, step_s, import_wh, export_wh, local_wh"
        " FROM trading_days WHERE (community, account, point) = (%s, %s, %s)"
        " AND start > %s - interval '25 hours' AND start < %s ORDER BY start",
        [name, member.account, member.point, moment(start), moment(end)],
    )
    return [
        Trade(time, time + step_s, *values)
        for day, step_s, *series in selected
        for n, values in enumerate(zip(*series, strict=True))
        if start <= (time := day + n * step_s) < end
    ]


def totals(history: DatabaseHistory, name: str, account: str | None, now_s: int) -> list[Totals]:
    """Return this month so far, for one account's points or for everybody's."""
    month = rulebook.month(history, name, now_s)
    selected = history.connection.execute(
        "SELECT account, point, sum(bought)::bigint, sum(sold)::bigint, sum(amount),"
        " sum(grid_only - amount), sum(to_pay) FROM trading_days, LATERAL (SELECT"
        " coalesce(sum(greatest(wh, 0)), 0), coalesce(sum(greatest(-wh, 0)), 0)"
        " FROM unnest(local_wh) wh) day (bought, sold)"
        " WHERE community = %s AND start >= %s AND (%s OR account = %s)"
        " GROUP BY 1, 2 ORDER BY 1, 2",
        [name, moment(month.start), account is None, account],
    )
    return [
        Totals(
            who,
            point,
            bought,
            sold,
            *(money.rounded(Fraction(n), month.rules.currency) for n in sums),
        )
        for who, point, bought, sold, *sums in selected
    ]


def statements(
    history: DatabaseHistory,
    name: str | None,
    account: str | None,
    below: int,
    limit: int | None,
    *,
    superseded_too: bool,
) -> list[Filed[MemberStatement]]:
    """Return them newest first."""
    selected = history.connection.execute(
        "SELECT position FROM filings f WHERE type = %(type)s AND position < %(below)s"
        " AND (%(name)s::text IS NULL OR split_part(subject, '/', 1) = %(name)s)"
        " AND (%(account)s::text IS NULL OR split_part(subject, '/', 2) = %(account)s)"
        " AND (%(all)s OR NOT EXISTS (SELECT FROM filings WHERE type = f.type"
        " AND subject = f.subject AND since = f.since AND position > f.position))"
        " ORDER BY position DESC LIMIT %(limit)s",
        {
            "type": MemberStatement.TYPE,
            "name": name,
            "account": account,
            "below": below,
            "all": superseded_too,
            "limit": limit,
        },
    )
    return [
        Filed(at, statement) for (at,) in selected if (statement := history.at(MemberStatement, at))
    ]


def suggestion(connection: Connection, member: Member, now_s: int) -> dict[str, Any] | None:
    """Return the schedule that is suggested for a day yet to come."""
    query = (
        "SELECT body FROM suggestions WHERE (point, account) = (%s, %s)"
        " AND (body -> 'start')::bigint > %s"
    )
    body: dict[str, Any] | None = scalar(connection, query, member.point, member.account, now_s)
    return body


def store_suggestion(connection: Connection, member: Member, body: dict[str, Any]) -> None:
    connection.execute(
        "INSERT INTO suggestions VALUES (%s, %s, %s) ON CONFLICT (point)"
        " DO UPDATE SET account = excluded.account, body = excluded.body",
        [member.point, member.account, Jsonb(body)],
    )


def last_cleared_s(connection: Connection, name: str) -> int | None:
    query = "SELECT extract(epoch FROM max(start))::bigint FROM clearings WHERE community = %s"
    start: int | None = scalar(connection, query, name)
    return start


def store_day(
    connection: Connection, name: str, day: Period, tables: Mapping[str, Iterable[Sequence[object]]]
) -> None:
    """Replace a day's rows of `clearings` and `trading_days`."""
    with connection.transaction(), connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [name])
        for table, rows in tables.items():
            where = "WHERE community = %s AND start >= %s AND start < %s"
            cursor.execute(f"DELETE FROM {table} {where}", [name, *map(moment, day)])
            with cursor.copy(f"COPY {table} FROM STDIN") as target:
                for row in rows:
                    target.write_row(row)
