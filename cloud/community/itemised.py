"""A member's statement interval by interval, so that they can work it out again."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from zoneinfo import ZoneInfo

from .. import money, spreadsheet
from ..inputs import times
from ..ledger.filings import Past
from ..records.filings.community import MemberStatement, Settlement
from . import charter, metering
from .charter import Member

_HEADINGS = (
    *("point", "start", "status", "import_wh", "export_wh", "bought_wh", "sold_wh"),
    *("retail", "feed_in", "local_price", "commission", "network_charge", "amount", "currency"),
)


def settlement_of(past: Past, statement: MemberStatement) -> Settlement:
    return past.starting(Settlement, statement.community, statement.start)[statement.settlement - 1]


def as_csv(past: Past, statement: MemberStatement) -> Iterator[str]:
    """The ledger is read at once; only the writing is left to the iterator."""
    return spreadsheet.lines(_HEADINGS, list(_rows(past, statement)))


def _rows(past: Past, statement: MemberStatement) -> Iterator[tuple[object, ...]]:
    settlement = settlement_of(past, statement)
    then, name, point = (
        Past(past.connection, settlement.basis),
        statement.community,
        statement.point,
    )
    rules = charter.rules(then, name, statement.start)
    edges = range(statement.start, statement.end + 1, rules.interval_s)
    present = charter.members(then, name, statement.start, statement.end)
    periods = present.get(Member(statement.account, point), [])
    metered = metering.of_member(then, point, periods, edges, rules.bills_imported)
    retail, feed_in = (
        charter.prices(then, name, k, edges) for k in (charter.RETAIL, charter.FEED_IN)
    )
    commission, network = Fraction(rules.commission), Fraction(rules.network_charge)
    for n in (n for n, is_member in enumerate(metered.is_member) if is_member):
        start, wh, buy, sell = (
            times.iso(edges[n], ZoneInfo(rules.zone)),
            metered.wh[n],
            retail[n],
            feed_in[n],
        )
        if wh is None or buy is None or sell is None:
            yield point, start, "missing", *[None] * (len(_HEADINGS) - 3)
            continue
        bought, sold = max(statement.local_wh[n], 0), max(-statement.local_wh[n], 0)
        price = Fraction(settlement.prices[n] or 0)
        local = bought * (price * (1 + commission) + network) - sold * price
        amount = (local + (wh[0] - bought) * buy - (wh[1] - sold) * sell) / 1000
        yield (
            *(point, start, "billed", *wh, bought, sold),
            *(money.approximate(buy), money.approximate(sell)),
            money.approximate(price) if settlement.prices[n] else None,
            *(Decimal(rules.commission), Decimal(rules.network_charge)),
            *(money.approximate(amount), rules.currency),
        )
    notes = ["total", f"revision {statement.revision}"]
    notes += ["provisional"] * statement.provisional
    notes += ["on imported data"] * bool(statement.imported_intervals)
    totals = (
        statement.grid_import_wh + statement.bought_wh,
        statement.grid_export_wh + statement.sold_wh,
    )
    yield (
        *(point, None, ", ".join(notes), *totals, statement.bought_wh, statement.sold_wh),
        *(*[None] * 5, Decimal(statement.amount), statement.currency),
    )
