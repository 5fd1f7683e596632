"""The documents that would be issued or revised, as people are told of them beforehand."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from ..common import money
from ..common.progress import Progress, unreported
from ..records.filings import Filing
from ..records.filings.charging import Bill
from ..records.filings.community import MemberStatement
from ..records.filings.network import NetworkCharges
from ..records.filings.origin import Invoice
from . import rehearsal, revisions
from .contracts import Contract
from .history import History
from .rehearsal import News, Supposed

Document = MemberStatement | Invoice | Bill | NetworkCharges


@dataclass(frozen=True)
class Change:
    document: str
    """`statement`, `agreement`, `charging bill` or `network charges`."""
    subject: str
    start: int
    revision: int
    currency: str
    was: str | None
    """None if it is the first."""
    amount: str
    difference: str
    to_pay: str
    to_pay_difference: str


def brought_by(
    snapshot: History,
    filing: Filing,
    contracts: Collection[Contract],
    now_s: int,
    progress: Progress = unreported,
) -> list[Change]:
    """Return what an entry would change, leaving out what is due in any case."""
    before = Supposed.after(snapshot)
    anyway = rehearsal.carry_on(before, contracts, now_s, News())
    after = rehearsal.carry_on(
        before.then([filing], now_s), contracts, now_s, News.of(filing), progress
    )
    due_anyway = set(of(snapshot, (filed.filing for filed in anyway.supposed)))
    return [
        change
        for change in of(snapshot, (f.filing for f in after.supposed))
        if change not in due_anyway
    ]


def of(history: History, results: Iterable[Filing]) -> list[Change]:
    """Compare results that are not yet in a history with those that they would replace."""
    changes = []
    for new in results:
        if isinstance(new, Document):
            old = revisions.before(history, new)
            changes += (
                _network(old, new) if isinstance(new, NetworkCharges) else [_change(old, new)]
            )
    return changes


def _change(old: Document | None, new: Document) -> Change:
    (was, paid), (amount, to_pay) = _amounts(old), _amounts(new)
    currency = new.currency or ""
    names = {
        MemberStatement.TYPE: "statement",
        Invoice.TYPE: "agreement",
        Bill.TYPE: "charging bill",
    }
    return Change(
        document=names.get(new.TYPE, new.TYPE),
        subject=new.subject,
        start=new.start,
        revision=new.revision,
        currency=currency,
        was=was if old else None,
        amount=amount,
        difference=money.difference(amount, was, currency),
        to_pay=to_pay,
        to_pay_difference=money.difference(to_pay, paid, currency),
    )


def _amounts(document: Document | None) -> tuple[str, str]:
    """Return its amount, and what of that is to be paid."""
    if isinstance(document, MemberStatement):
        return document.amount, document.to_pay
    total = document.total if isinstance(document, Invoice | Bill) else "0"
    return total, total


def _network(old: Document | None, new: NetworkCharges) -> list[Change]:
    """Its total is the network's cost, so it is the points' shares that change."""
    costs = {share.point: share for share in old.shares} if isinstance(old, NetworkCharges) else {}
    whole, changes = _change(old, new), []
    for share in new.shares:
        if share.point and share != (before := costs.get(share.point)):
            difference = money.difference(
                share.cost, before.cost if before else "0", whole.currency
            )
            changes.append(
                replace(
                    whole,
                    subject=f"{new.subject}/{share.point}",
                    was=before.cost if before else None,
                    amount=share.cost,
                    difference=difference,
                    to_pay=share.cost,
                    to_pay_difference=difference,
                )
            )
    return changes
