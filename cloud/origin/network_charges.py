"""The contract that shares a network's losses and line costs over a billing period.

Floating point differs between machines, so a share may be one Wh and one minor unit of money
from its recomputed value. The shares must still add up exactly.
"""

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from .. import money
from ..display import utc
from ..errors import InputError
from ..ledger import contracts, tables
from ..ledger.filings import Past
from ..ledger.store import Ledger
from ..progress import Progress, unreported
from ..records.filings import Filing
from ..records.filings.network import NetworkCharges

if TYPE_CHECKING:
    from .network_period import Terms


def allocate(ledger: Ledger, terms: "Terms", progress: Progress) -> NetworkCharges:
    """Enter the result if it is news, and return the one that stands. Ingest never waits."""
    from .network_period import compute

    ledger.catch_up()
    past = Past(ledger.connection, tables.count_entries(ledger.connection))
    _refuse_overlap(past, terms.network, terms.start, terms.end)
    result = compute(past, terms, progress)
    with ledger.filing() as writer:
        _refuse_overlap(writer.past(), terms.network, terms.start, terms.end)
        old = contracts.standing(writer.past(), NetworkCharges, terms.network, terms.start)
        if old and old.basis > result.basis:
            raise InputError("This period was allocated from newer data meanwhile. Try again.")
        contracts.revise(writer, old if old and _says_the_same(old, result) else result)
        entered = contracts.standing(writer.past(), NetworkCharges, terms.network, terms.start)
    return entered or result


def check(past: Past, filed: NetworkCharges) -> None:
    from .network_period import Terms, compute

    old = contracts.standing(past, NetworkCharges, filed.subject, filed.start)
    if not (old.basis if old else 0) <= filed.basis <= past.before:
        raise contracts.BreachError("it rests on later entries, or on fewer than its last revision")
    _refuse_overlap(past, filed.subject, filed.start, filed.end)
    terms = Terms(
        filed.subject, filed.start, filed.end, filed.power_factor, filed.generator_fraction
    )
    again = compute(Past(past.connection, filed.basis), terms, unreported)
    if _within_rounding(filed, again):
        again = replace(again, loss_wh=filed.loss_wh, shares=filed.shares)
    contracts.confirm(past, filed, again)


def _says_the_same(old: NetworkCharges, new: NetworkCharges) -> bool:
    return old == replace(new, time=old.time, revision=old.revision, basis=old.basis)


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


def _refuse_overlap(past: Past, network: str, start: int, end: int) -> None:
    """No interval is charged twice. A result with the same start is replaced instead."""
    standing = {one.start: one for one in past.all(NetworkCharges, network, 0, end)}
    for other in standing.values():
        if other.start != start and other.end > start:
            raise InputError(
                f"{network!r} is already allocated from {utc(other.start)} to {utc(other.end)}. "
                "Give that start to revise it, or a period that does not overlap it."
            )


CHECKS: dict[type[Filing], contracts.Check] = {NetworkCharges: check}
