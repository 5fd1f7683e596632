"""The contract that shares a network's losses and line costs over a billing period.

Floating point differs between machines, so a share may be one Wh and one minor unit of money
from its recomputed value. The shares must still add up exactly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from ...common import money
from ...common.display import utc
from ...common.progress import Progress, unreported
from ...errors import InputError
from ...ledger import contracts, revisions
from ...ledger.contracts import Contract, Round, Task
from ...ledger.corrections import METERED
from ...ledger.history import History
from ...records.filings import Filing
from ...records.filings.grid import Attachment
from ...records.filings.network import NetworkCharges, NetworkModel
from ...records.filings.site import Imported

if TYPE_CHECKING:
    from .network_period import Terms


def allocate(history: History, terms: "Terms", progress: Progress) -> list[NetworkCharges]:
    from .network_period import compute

    _refuse_overlap(history, terms.network, terms.start, terms.end)
    return [compute(history, terms, progress)]


def _due(now: Round) -> Iterator[Task]:
    """Those that are allocated, where there is news. The scheduler does not ask."""
    standing = {
        (charges.subject, charges.start): charges for charges in now.history.all(NetworkCharges)
    }
    for charges in standing.values():
        if now.news_since_s([share.point for share in charges.shares if share.point]) < charges.end:
            yield [partial(allocate, terms=_terms(charges), progress=now.progress)]


def _terms(filed: NetworkCharges) -> "Terms":
    from .network_period import Terms

    return Terms(
        filed.subject, filed.start, filed.end, filed.power_factor, filed.generator_fraction
    )


def _revise(history: History, results: Sequence[Filing]) -> list[Filing]:
    for result in results:
        _refuse_overlap(history, result.subject, result.start, result.end)
    return revisions.news(history, results)


def check(history: History, filed: NetworkCharges) -> None:
    from .network_period import compute

    basis = contracts.at_basis(history, filed)
    _refuse_overlap(history, filed.subject, filed.start, filed.end)
    again = compute(basis, _terms(filed), unreported)
    if _within_rounding(filed, again):
        again = replace(again, loss_wh=filed.loss_wh, shares=filed.shares)
    contracts.confirm(history, filed, again)


def _within_rounding(filed: NetworkCharges, again: NetworkCharges) -> bool:
    unit = money.minor_unit(again.currency or "")
    costs = [Fraction(money.number(share.cost, signed=False)) for share in filed.shares]
    return (
        [share.point for share in filed.shares] == [share.point for share in again.shares]
        and abs(filed.loss_wh - again.loss_wh) <= 1
        and sum(share.loss_wh for share in filed.shares) == filed.loss_wh
        and sum(costs) == Fraction(again.cost)
        and all(
            abs(theirs.loss_wh - ours.loss_wh) <= 1
            and cost - Fraction(ours.cost) in (-unit, 0, unit)
            for theirs, ours, cost in zip(filed.shares, again.shares, costs, strict=True)
        )
    )


def _refuse_overlap(history: History, network: str, start: int, end: int) -> None:
    """No interval is charged twice. A result with the same start is replaced instead."""
    latest = {
        network_charges.start: network_charges
        for network_charges in history.all(NetworkCharges, network, 0, end)
    }
    for other in latest.values():
        if other.start != start and other.end > start:
            raise InputError(
                f"{network!r} is already allocated from {utc(other.start)} to {utc(other.end)}. "
                "Give that start to revise it, or a period that does not overlap it."
            )


CONTRACT = Contract(
    "network charges",
    {NetworkCharges: check},
    reads=(NetworkModel, Attachment, Imported, *METERED),
    due=_due,
    revise=_revise,
)
