"""Keeps what the pages show up to date: the markets as they clear, and tomorrow's suggestions."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from ..common import money
from ..inputs import times
from ..ledger import runner
from ..ledger.history import History
from ..ledger.rows import moment
from ..ledger.store import Ledger
from ..records.filings.community import Community
from . import queries
from .rules import advice, membership, rulebook, statements
from .rules.rulebook import Month

if TYPE_CHECKING:
    from .rules.trading import Trading


def clear(ledger: Ledger) -> None:
    """Clear each day that has a new interval, or that new entries touch."""
    with runner.news(ledger, "clearing", statements.CONTRACT.reads) as (history, news_since_s):
        for name, began, news in membership.communities(history, news_since_s):
            _clear(ledger, history, name, began, news)


def advise(ledger: Ledger) -> None:
    history, now_s = ledger.history(), int(ledger.now())
    for rules in history.current(Community):
        for member, body in advice.suggestions(history, rules.subject, now_s).items():
            queries.store_suggestion(ledger.connection, member, body)


def _clear(ledger: Ledger, history: History, name: str, began: int, news: int) -> None:
    from .rules import trading

    last, now_s = queries.last_cleared_s(ledger.connection, name), int(ledger.now())
    latest = rulebook.in_force(history, name, now_s)
    next_ends = last + 2 * latest.interval_s if last else 0
    since = max(began, min(news, next_ends) - 1)
    for month, start, end in _days(history, name, since, now_s):
        until = min(end, now_s - (now_s - start) % month.rules.interval_s)
        if start < until:
            day = trading.run(history, month, start, until)
            tables = {"clearings": _clearings(name, day), "trading_days": _members(name, day)}
            queries.store_day(ledger.connection, name, (start, end), tables)


def _days(history: History, name: str, since: int, until: int) -> Iterator[tuple[Month, int, int]]:
    while since < until:
        month = rulebook.month(history, name, since)
        edges = times.edges(since, min(until, month.end), "day", month.zone)
        inside = sorted({min(max(edge, month.start), month.end) for edge in edges})
        yield from ((month, start, end) for start, end in pairwise(inside))
        since = month.end


def _clearings(name: str, day: "Trading") -> list[Sequence[object]]:
    from ..market.settlement import MISSING

    starts = map(moment, day.edges[:-1])
    volumes = day.local_wh.clip(min=0).sum(axis=1).tolist()
    missing = (day.import_wh == MISSING).sum(axis=1).tolist()
    prices = (map(_shown, series) for series in (day.prices, day.retail, day.feed_in))
    return [(name, *row) for row in zip(starts, volumes, *prices, missing, strict=True)]


def _members(name: str, day: "Trading") -> list[Sequence[object]]:
    rows: list[Sequence[object]] = []
    for column, member in enumerate(day.members):
        account, known = day.settled.members[member.key], day.import_wh[:, column] >= 0
        place = (name, moment(day.edges[0]), member.account, member.point, day.edges.step)
        series = (
            _where_known(table[:, column].tolist(), known.tolist())
            for table in (day.import_wh, day.export_wh, day.local_wh)
        )
        amounts = (account.amount, account.grid_only_amount, day.owed[member.key].to_pay)
        rows.append((*place, *series, *map(_shown, amounts)))
    return rows


def _where_known(values: list[int], known: list[bool]) -> list[int | None]:
    return [value if is_known else None for value, is_known in zip(values, known, strict=True)]


def _shown(amount: Fraction | None) -> Decimal | None:
    return None if amount is None else money.approximate(amount)
