"""Keeps the markets cleared and the months settled as readings arrive."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from .. import money
from ..inputs import times
from ..ledger import contracts, tables
from ..ledger.bookmarks import Bookmark
from ..ledger.filings import Past
from ..ledger.rows import moment
from ..ledger.schema import Connection, scalar
from ..ledger.store import Ledger
from ..progress import Progress, unreported
from ..records.filings.community import Community, GridPrices, Membership, Settlement
from ..records.filings.site import Imported, Ownership
from . import charter, statements

if TYPE_CHECKING:
    from .trading import Trading

PATIENCE_S = 3600
"""How long after its end a month is first settled."""

_INPUTS = (Community, GridPrices, Membership, Ownership, Imported)


def clear(ledger: Ledger) -> None:
    """Clear each day that has a new interval, or that new entries touch."""
    for past, name, began, news in _changes(ledger, "clearing"):
        from . import trading

        query = "SELECT extract(epoch FROM max(start))::bigint FROM clearings WHERE community = %s"
        last, now_s = scalar(ledger.connection, query, name), int(ledger.now())
        latest = charter.rules(past, name, now_s)
        since = max(began, min(news, last + 2 * latest.interval_s if last else 0) - 1)
        if since >= now_s:
            continue
        for start, end in pairwise(times.edges(since, now_s, "day", ZoneInfo(latest.zone))):
            rules = charter.rules(past, name, start)
            until = min(end, now_s - (now_s - start) % rules.interval_s)
            if start < until:
                _keep(ledger.connection, name, end, trading.run(past, rules, start, until))


def settle(ledger: Ledger, progress: Progress = unreported) -> list[Settlement]:
    """Settle each past month that is unsettled, or that new entries touch."""
    entered = []
    for past, name, began, news in _changes(ledger, "settling"):
        start, end = charter.month_of(charter.rules(past, name), began)
        while end + PATIENCE_S <= ledger.now():
            settled = contracts.standing(past, Settlement, name, start)
            if news < end if settled else charter.members(past, name, start, end):
                entered.append(statements.issue(ledger, name, start, progress))
            start, end = charter.month_of(charter.rules(past, name), end)
    return list(filter(None, entered))


def _changes(ledger: Ledger, job: str) -> Iterator[tuple[Past, str, int, int]]:
    """Yield each community with when it began, and the earliest time that new entries touch."""
    past = Past(ledger.connection, tables.count_entries(ledger.connection))
    for name in (one.subject for one in past.current(Community)):
        if joined := past.all(Membership, name):
            founded = min(one.start for one in past.all(Community, name))
            bookmark = Bookmark(ledger.connection, f"{job} {name}")
            news = bookmark.news_since_s({one.point for one in joined}, _INPUTS)
            yield past, name, max(founded, min(one.start for one in joined)), news
            bookmark.move_to(past.before)


def _keep(connection: Connection, name: str, day_ends: int, day: "Trading") -> None:
    from ..market.settlement import MISSING

    def shown(price: Fraction | None) -> object:
        return None if price is None else money.approximate(price)

    starts = list(map(moment, day.edges[:-1]))
    volumes = day.local_wh.clip(min=0).sum(axis=1).tolist()
    missing = (day.import_wh == MISSING).sum(axis=1).tolist()
    prices = (map(shown, series) for series in (day.prices, day.retail, day.feed_in))
    clearings = [(name, *row) for row in zip(starts, volumes, *prices, missing, strict=True)]
    members = []
    for column, member in enumerate(day.members):
        account, known = day.settled.members[member.key], day.import_wh[:, column] >= 0
        series = (
            [
                wh if is_known else None
                for wh, is_known in zip(table[:, column].tolist(), known, strict=True)
            ]
            for table in (day.import_wh, day.export_wh, day.local_wh)
        )
        place = (name, starts[0], member.account, member.point, day.edges.step)
        members.append((*place, *series, shown(account.amount), shown(account.grid_only_amount)))
    with connection.transaction(), connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [name])
        for table, rows in (("clearings", clearings), ("trading_days", members)):
            where = "WHERE community = %s AND start >= %s AND start < %s"
            cursor.execute(f"DELETE FROM {table} {where}", [name, starts[0], moment(day_ends)])
            with cursor.copy(f"COPY {table} FROM STDIN") as target:
                for row in rows:
                    target.write_row(row)
