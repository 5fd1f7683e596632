"""A member's statement interval by interval, so that they can work it out again."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ...common import money, spreadsheet
from ...common.spans import Period
from ...inputs import times
from ...ledger import revisions
from ...ledger.history import History
from ...records.filings.community import MemberStatement, Settlement
from . import grid_prices, membership, metered, rulebook
from .membership import Member


class _Row(NamedTuple):
    point: str
    start: str | None
    status: str
    import_wh: int | None = None
    export_wh: int | None = None
    bought_wh: int | None = None
    sold_wh: int | None = None
    retail: Decimal | None = None
    feed_in: Decimal | None = None
    local_price: Decimal | None = None
    commission: Decimal | None = None
    network_charge: Decimal | None = None
    amount: Decimal | None = None
    currency: str | None = None
    to_pay: Decimal | None = None
    known_as: str | None = None
    not_billed_because: str | None = None


def settlement_of(history: History, statement: MemberStatement) -> Settlement:
    settlements = history.starting(Settlement, statement.community, statement.start)
    return settlements[statement.settlement - 1]


def as_csv(history: History, statement: MemberStatement, shown: list[Period]) -> Iterator[str]:
    """List the intervals that begin in some periods.

    The ledger is read at once; only the writing is left to the iterator.
    """
    return spreadsheet.lines(
        _Row._fields, [*_intervals(history, statement, shown), _total(history, statement)]
    )


def _intervals(history: History, statement: MemberStatement, shown: list[Period]) -> Iterator[_Row]:
    settlement = settlement_of(history, statement)
    then, name, point = history.as_of(settlement.basis), statement.community, statement.point
    month = rulebook.month(then, name, statement.start)
    rules, edges = month.rules, range(statement.start, statement.end + 1, month.rules.interval_s)
    members = membership.during(then, name, statement.start, statement.end)
    periods = members.get(Member(statement.account, point), [])
    energy = metered.of_member(then, point, periods, edges, rules.bills_imported)
    retail, feed_in, _ = grid_prices.both(then, month, edges)

    for n in (n for n, is_member in enumerate(energy.is_member) if is_member):
        start = times.iso(edges[n], month.zone)
        wh, buy_price, sell_price = energy.billable[n], retail[n], feed_in[n]
        cause = energy.omitted[n].cause if n in energy.omitted else None
        if not any(since <= edges[n] < until for since, until in shown):
            yield _Row(point, start, "no longer yours")
            continue
        if wh is None or buy_price is None or sell_price is None:
            yield _Row(
                point, start, "missing", not_billed_because=metered.NO_PRICE if wh else cause
            )
            continue
        bought, sold = max(statement.local_wh[n], 0), max(-statement.local_wh[n], 0)
        price = Fraction(settlement.prices[n] or 0)
        buyers_price = price * (1 + Fraction(rules.commission)) + Fraction(rules.network_charge)
        local = bought * buyers_price - sold * price
        with_grid = (wh.import_wh - bought) * buy_price - (wh.export_wh - sold) * sell_price
        amount = (local + with_grid) / 1000
        yield _Row(
            point,
            start,
            "billed",
            import_wh=wh.import_wh,
            export_wh=wh.export_wh,
            bought_wh=bought,
            sold_wh=sold,
            retail=money.approximate(buy_price),
            feed_in=money.approximate(sell_price),
            local_price=money.approximate(price) if settlement.prices[n] else None,
            commission=Decimal(rules.commission),
            network_charge=Decimal(rules.network_charge),
            amount=money.approximate(amount),
            currency=rules.currency,
            to_pay=money.approximate(rulebook.to_pay(rules, amount, local / 1000, bought)),
            known_as=wh.source if wh.trades else f"{wh.source}, not traded",
            not_billed_because=cause,
        )


def _total(history: History, statement: MemberStatement) -> _Row:
    notes = ["total", f"revision {statement.revision}"]
    latest = revisions.before(history, statement)
    if latest and latest.revision > statement.revision:
        notes.append(f"replaced by revision {latest.revision}")
    if statement.provisional:
        notes.append("provisional")
    if statement.imported_intervals:
        notes.append("on imported data")
    return _Row(
        statement.point,
        None,
        ", ".join(notes),
        import_wh=statement.grid_import_wh + statement.bought_wh,
        export_wh=statement.grid_export_wh + statement.sold_wh,
        bought_wh=statement.bought_wh,
        sold_wh=statement.sold_wh,
        amount=Decimal(statement.amount),
        currency=statement.currency,
        to_pay=Decimal(statement.to_pay),
    )
