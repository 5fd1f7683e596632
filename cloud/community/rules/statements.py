"""The contract that settles a community's month, and gives each member a statement."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from ...common import money
from ...common.progress import Progress, unreported
from ...ledger import contracts, corrections, revisions
from ...ledger.contracts import BreachError, Contract, Round, Task
from ...ledger.corrections import METERED
from ...ledger.history import History
from ...ledger.revisions import Result
from ...records.filings import FOREVER, Filing
from ...records.filings.community import (
    Community,
    CommunityV2,
    GridPrices,
    Limits,
    Membership,
    MemberStatement,
    MemberStatementV2,
    Particulars,
    Settlement,
    SettlementV2,
)
from ...records.filings.site import Imported, Ownership, Site
from ...records.statement import as_first_version
from . import membership, metered, rulebook
from .membership import Member

if TYPE_CHECKING:
    from .trading import Trading


PATIENCE_S = 3600
"""How long after its end a month is first settled."""


def _due(now: Round) -> Iterator[Task]:
    """Each past month that is unsettled, or that new entries touch."""
    history = now.history
    for name, began, news in membership.communities(history, now.news_since_s):
        month = rulebook.month(history, name, began)
        while month.end + PATIENCE_S <= now.now_s:
            if standing := revisions.latest(history, Settlement, name, month.start):
                # Data of a later month can show that no more will come for this one.
                awaits = isinstance(standing, SettlementV2) and standing.provisional
                is_due = news < month.end or (
                    awaits and news < FOREVER and not corrections.is_first_edition(history)
                )
            else:
                is_due = bool(membership.during(history, name, month.start, month.end))
            if is_due:
                yield [partial(settle, name=name, time=month.start, progress=now.progress)]
            month = rulebook.month(history, name, month.end)


def check(history: History, filed: Settlement) -> list[Filing]:
    results = settle(contracts.at_basis(history, filed), filed.subject, filed.start)
    if not isinstance(filed, SettlementV2):
        results = list(map(as_first_version, results))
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
    if old and not changed and _says_the_same(old, settlement):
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
        if last is None or not _says_the_same(last, new):
            changed.append(replace(revisions.following(last, new), settlement=settlement.revision))
    return replace(settlement, statements=len(changed)), changed


def _says_the_same(old: Result, new: Result) -> bool:
    """Nothing is issued again only because there is a newer version of its form."""
    if type(old) is type(new):
        return revisions.says_the_same(old, new)
    is_same = revisions.says_the_same(as_first_version(old), as_first_version(new))
    if isinstance(old, MemberStatement) and isinstance(new, MemberStatementV2):
        return is_same and new.to_pay == old.to_pay and not new.particulars.corrected_intervals
    return is_same


def _void(old: MemberStatement) -> MemberStatement:
    """Take back the statement of somebody who turns out not to have been a member."""
    nothing = money.rounded(Fraction(), old.currency)
    if isinstance(old, MemberStatementV2):
        old = replace(old, particulars=Particulars(nothing, nothing, nothing, 0, 0, []))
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


def settle(history: History, name: str, time: int, progress: Progress = unreported) -> list[Filing]:
    """Return the settlement of the month that a time is in, and then every member's statement."""
    from . import trading

    month = rulebook.month(history, name, time)
    market = trading.run(history, month, month.start, month.end, progress)
    provisional = _is_provisional(history, market)
    members, grid, network, operator = _totals(month.rules, market)
    settlement = SettlementV2(
        time=0,
        subject=name,
        start=month.start,
        end=month.end,
        basis=history.before,
        readings_hash=market.readings_hash(),
        prices=[None if price is None else str(price) for price in market.prices],
        volume_wh=sum(account.bought_wh for account in market.settled.members.values()),
        missing_intervals=sum(tally.missing for tally in market.tallies),
        currency=month.rules.currency,
        members_total=members,
        grid_total=grid,
        network_total=network,
        operator_total=operator,
        statements=0,
        zone=month.rules.zone,
        suppliers=month.rules.suppliers,
        provisional=provisional,
    )
    return [
        settlement,
        *(
            _statement(month.rules, market, member, column, provisional)
            for column, member in enumerate(market.members)
        ),
    ]


def _is_provisional(history: History, market: "Trading") -> bool:
    """Something is missing, and may still come. In the first edition, anything may."""
    lacking = [
        (member.point, max(end for _, end in periods), tally)
        for (member, periods), tally in zip(market.members.items(), market.tallies, strict=True)
        if tally.unbilled
    ]
    return any(
        corrections.is_first_edition(history)
        or any(omitted.cause in metered.AWAITING_OPERATOR for omitted in tally.unbilled)
        or metered.can_still_come(history, point, end)
        for point, end, tally in lacking
    )


def _totals(rules: CommunityV2, market: "Trading") -> list[str]:
    """Return what the members pay, and what of it the grid, the network and the operator get."""
    unit = money.minor_unit(rules.currency)
    members = sum(round(owed.to_pay / unit) for owed in market.owed.values())
    grid = 0 if rules.suppliers == rulebook.OWN else market.settled.grid_minor
    network = 0 if rules.network_billed == rulebook.ELSEWHERE else market.settled.network_minor
    shares = (members, grid, network, members - grid - network)
    return [money.rounded(minor * unit, rules.currency) for minor in shares]


def _statement(
    rules: CommunityV2, market: "Trading", member: Member, column: int, provisional: bool
) -> MemberStatement:
    account, owed = market.settled.members[member.key], market.owed[member.key]
    tally, rounded = market.tallies[column], partial(money.rounded, code=rules.currency)
    amount, community_amount = rounded(account.amount), rounded(owed.community_amount)
    return MemberStatementV2(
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
        missing_intervals=tally.missing,
        estimated_intervals=tally.estimated,
        imported_intervals=tally.imported,
        provisional=provisional,
        currency=rules.currency,
        amount=amount,
        grid_only_amount=rounded(account.grid_only_amount),
        difference="",
        particulars=Particulars(
            to_pay=rounded(owed.to_pay),
            community_amount=community_amount,
            grid_amount=rounded(Fraction(amount) - Fraction(community_amount)),
            corrected_intervals=tally.corrected,
            untraded_intervals=tally.untraded,
            unbilled=tally.unbilled,
        ),
    )


CONTRACT = Contract(
    "settling",
    {
        Settlement: check,
        SettlementV2: check,
        MemberStatement: check_statement,
        MemberStatementV2: check_statement,
    },
    reads=(Community, GridPrices, Membership, Limits, Ownership, Site, Imported, *METERED),
    due=_due,
    revise=_revise,
)
