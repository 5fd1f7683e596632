"""The contract that settles a community's month, and gives each member a statement."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from ...common import money
from ...common.progress import Progress, unreported
from ...ledger import contracts, revisions
from ...ledger.contracts import BreachError, Contract, Round, Task
from ...ledger.history import History, Registers
from ...records.filings import Filing
from ...records.filings.community import (
    Community,
    GridPrices,
    Limits,
    Membership,
    MemberStatement,
    Settlement,
)
from ...records.filings.site import Imported, Ownership
from . import membership, rulebook

if TYPE_CHECKING:
    from .trading import Trading


PATIENCE_S = 3600
"""How long after its end a month is first settled."""


def _due(now: Round) -> Iterator[Task]:
    """Each past month that is unsettled, or that new entries touch."""
    history = now.history
    for name, began, news in membership.communities(history, now.news_since_s):
        rules = rulebook.in_force(history, name)
        start, end = rulebook.month_of(rules, began)
        while end + PATIENCE_S <= now.now_s:
            if revisions.latest(history, Settlement, name, start):
                is_due = news < end
            else:
                is_due = bool(membership.during(history, name, start, end))
            if is_due:
                yield [partial(settle, name=name, month=start, progress=now.progress)]
            start, end = rulebook.month_of(rules, end)


def check(history: History, filed: Settlement) -> list[Filing]:
    results = settle(contracts.at_basis(history, filed), filed.subject, filed.start)
    settlement, changed = _numbered(history, results)
    contracts.confirm(history, filed, settlement)
    return list(changed)


def check_statement(history: History, filed: MemberStatement) -> None:
    """Its figures were checked with its settlement, if it is among that one's statements."""
    for settlement in history.recent(Settlement, filed.community, 1):
        if history.before <= settlement.position + settlement.filing.statements:
            return
    raise BreachError("no settlement accounts for it")


def _revise(history: History, results: Sequence[Filing]) -> list[Filing]:
    settlement, changed = _numbered(history, results)
    old = revisions.before(history, settlement)
    if revisions.is_outdated(old, settlement):
        return []
    if old and not changed and revisions.says_the_same(old, settlement):
        return []
    return [settlement, *changed]


def _numbered(
    history: History, results: Sequence[Filing]
) -> tuple[Settlement, list[MemberStatement]]:
    """Number a settlement, and those of its statements that differ from the standing ones."""
    (settlement,) = (result for result in results if isinstance(result, Settlement))
    old = revisions.before(history, settlement)
    settlement = revisions.following(old, settlement)
    earlier = history.within(MemberStatement, None, settlement.start, settlement.end) if old else []
    held = {
        filed.filing.subject: filed.filing
        for filed in earlier
        if filed.filing.community == settlement.subject
    }
    fresh = {new.subject: new for new in results if isinstance(new, MemberStatement)}
    gone = {subject: _void(last) for subject, last in held.items() if subject not in fresh}
    changed = []
    for subject, new in (fresh | gone).items():
        last = held.get(subject)
        if last is None or not revisions.says_the_same(last, new):
            changed.append(replace(revisions.following(last, new), settlement=settlement.revision))
    return replace(settlement, statements=len(changed)), changed


def _void(old: MemberStatement) -> MemberStatement:
    """Take back the statement of somebody who turns out not to have been a member."""
    nothing = money.rounded(Fraction(), old.currency)
    return replace(
        old,
        local_wh=[0] * len(old.local_wh),
        bought_wh=0,
        sold_wh=0,
        grid_import_wh=0,
        grid_export_wh=0,
        missing_intervals=0,
        estimated_intervals=0,
        imported_intervals=0,
        provisional=False,
        amount=nothing,
        grid_only_amount=nothing,
    )


def settle(
    history: History, name: str, month: int, progress: Progress = unreported
) -> list[Filing]:
    """Return a month's settlement, and then every member's statement."""
    from . import trading

    rules = rulebook.in_force(history, name, month)
    start, end = rulebook.month_of(rules, month)
    market = trading.run(history, rules, start, end, progress)
    settled, unit = market.settled, money.minor_unit(rules.currency)
    accounts = settled.members.values()
    missing = sum(account.missing_intervals for account in accounts)
    billed = sum(account.billed_minor for account in accounts)
    totals = (billed, settled.grid_minor, settled.network_minor, settled.operator_minor)
    members, grid, network, operator = (money.rounded(n * unit, rules.currency) for n in totals)
    settlement = Settlement(
        time=0,
        subject=name,
        start=start,
        end=end,
        basis=history.before,
        readings_hash=market.readings_hash(),
        prices=[None if price is None else str(price) for price in market.prices],
        volume_wh=sum(account.bought_wh for account in accounts),
        missing_intervals=missing,
        currency=rules.currency,
        members_total=members,
        grid_total=grid,
        network_total=network,
        operator_total=operator,
        statements=0,
    )
    columns = range(len(market.members))
    return [settlement, *(_statement(rules, market, column, missing > 0) for column in columns)]


def _statement(
    rules: Community, market: "Trading", column: int, provisional: bool
) -> MemberStatement:
    member = market.members[column]
    account = market.settled.members[member.key]
    return MemberStatement(
        time=0,
        subject=f"{rules.subject}/{member.key}",
        start=market.edges[0],
        end=market.edges[-1],
        settlement=0,
        local_wh=market.local_wh[:, column].tolist(),
        bought_wh=account.bought_wh,
        sold_wh=account.sold_wh,
        grid_import_wh=account.grid_import_wh,
        grid_export_wh=account.grid_export_wh,
        missing_intervals=account.missing_intervals,
        estimated_intervals=market.estimated[column],
        imported_intervals=market.imported[column],
        provisional=provisional,
        currency=rules.currency,
        amount=money.rounded(account.amount, rules.currency),
        grid_only_amount=money.rounded(account.grid_only_amount, rules.currency),
        difference="",
    )


CONTRACT = Contract(
    "settling",
    {Settlement: check, MemberStatement: check_statement},
    reads=(Community, GridPrices, Membership, Limits, Ownership, Imported, Registers),
    due=_due,
    revise=_revise,
)
