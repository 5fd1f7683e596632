"""The contract that settles a community's month, and gives each member a statement."""

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from .. import money
from ..ledger import contracts, tables
from ..ledger.contracts import BreachError
from ..ledger.filings import Past
from ..ledger.store import Ledger
from ..progress import Progress, unreported
from ..records.filings.community import Community, MemberStatement, Settlement
from . import charter

if TYPE_CHECKING:
    from .trading import Trading

Results = tuple[Settlement, list[MemberStatement]]


def issue(ledger: Ledger, name: str, month: int, progress: Progress) -> Settlement | None:
    """Enter a month if it is news. It is worked out outside the lock, so ingest never waits."""
    basis = Past(ledger.connection, tables.count_entries(ledger.connection))
    results = _compute(basis, name, month, progress)
    with ledger.filing() as writer:
        old = contracts.standing(writer.past(), Settlement, name, results[0].start)
        if old and old.basis > basis.before:
            return None
        settlement, changed = _revised(writer.past(), results)
        if old and not changed and _totals(old) == _totals(settlement):
            return None
        for filing in (settlement, *changed):
            writer.file(filing)
    return settlement


def check(past: Past, filed: Settlement) -> None:
    old = contracts.standing(past, Settlement, filed.subject, filed.start)
    if not (old.basis if old else 0) <= filed.basis <= past.before:
        raise BreachError("it rests on later entries, or on fewer than its last revision")
    results = _compute(Past(past.connection, filed.basis), filed.subject, filed.start)
    settlement, changed = _revised(past, results)
    contracts.confirm(past, filed, settlement)
    for position, statement in enumerate(changed, past.before + 1):
        found = Past(past.connection).at(MemberStatement, position)
        if found is None:
            raise BreachError(f"the statement of {statement.point!r} is missing")
        contracts.confirm(past, found, statement)


def check_statement(past: Past, filed: MemberStatement) -> None:
    """Its figures were checked with its settlement, if it is among that one's statements."""
    for settlement in past.recent(Settlement, filed.community, 1):
        if past.before <= settlement.position + settlement.filing.statements:
            return
    raise BreachError("no settlement accounts for it")


def _totals(settlement: Settlement) -> Settlement:
    return replace(settlement, time=0, revision=0, basis=0, statements=0)


def _revised(past: Past, results: Results) -> Results:
    """Number the results, and keep the statements that differ from the standing ones."""
    settlement, statements = results
    name, start = settlement.subject, settlement.start
    old = contracts.standing(past, Settlement, name, start)
    revision = old.revision + 1 if old else 1
    held = {
        one.filing.subject: one.filing
        for one in (past.within(MemberStatement, None, start, settlement.end) if old else ())
        if one.filing.community == name
    }
    fresh = {one.subject: one for one in statements}
    gone = {subject: _void(one) for subject, one in held.items() if subject not in fresh}
    changed = []
    for new in (fresh | gone).values():
        last = held.get(new.subject)
        if last is None or _figures(last) != _figures(new):
            difference = Fraction(new.amount) - Fraction(last.amount if last else 0)
            changed.append(
                replace(
                    new,
                    revision=last.revision + 1 if last else 1,
                    settlement=revision,
                    difference=money.rounded(difference, new.currency),
                )
            )
    return replace(settlement, revision=revision, statements=len(changed)), changed


def _figures(statement: MemberStatement) -> MemberStatement:
    return replace(statement, time=0, revision=0, settlement=0, difference="")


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


def _compute(past: Past, name: str, month: int, progress: Progress = unreported) -> Results:
    from . import trading

    rules = charter.rules(past, name, month)
    start, end = charter.month_of(rules, month)
    found = trading.run(past, rules, start, end, progress)
    settled, unit = found.settled, money.minor_unit(rules.currency)
    accounts = settled.members.values()
    missing = sum(account.missing_intervals for account in accounts)
    totals = (
        sum(account.billed_minor for account in accounts),
        *(settled.grid_minor, settled.network_minor, settled.operator_minor),
    )
    members, grid, network, operator = (money.rounded(n * unit, rules.currency) for n in totals)
    settlement = Settlement(
        time=0,
        subject=name,
        start=start,
        end=end,
        basis=past.before,
        readings_hash=found.readings_hash(),
        prices=[None if price is None else str(price) for price in found.prices],
        volume_wh=sum(account.bought_wh for account in accounts),
        missing_intervals=missing,
        currency=rules.currency,
        members_total=members,
        grid_total=grid,
        network_total=network,
        operator_total=operator,
        statements=0,
    )
    return settlement, [_statement(rules, found, n, missing > 0) for n in range(len(found.members))]


def _statement(
    rules: Community, found: "Trading", column: int, provisional: bool
) -> MemberStatement:
    member = found.members[column]
    account = found.settled.members[member.key]
    return MemberStatement(
        time=0,
        subject=f"{rules.subject}/{member.key}",
        start=found.edges[0],
        end=found.edges[-1],
        settlement=0,
        local_wh=found.local_wh[:, column].tolist(),
        bought_wh=account.bought_wh,
        sold_wh=account.sold_wh,
        grid_import_wh=account.grid_import_wh,
        grid_export_wh=account.grid_export_wh,
        missing_intervals=account.missing_intervals,
        estimated_intervals=found.estimated[column],
        imported_intervals=found.imported[column],
        provisional=provisional,
        currency=rules.currency,
        amount=money.rounded(account.amount, rules.currency),
        grid_only_amount=money.rounded(account.grid_only_amount, rules.currency),
        difference="",
    )
