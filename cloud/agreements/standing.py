"""What the parties to an agreement are shown of it."""

from dataclasses import dataclass, replace
from typing import Any

from ..common import money
from ..ledger import lineage
from ..ledger.database_history import DatabaseHistory
from ..ledger.history import Filed
from ..ledger.lineage import Cause
from ..records.filings.origin import HOUR_S, Agreement, Amendment, Invoice
from .rules import agreements, issuing

_SUMS = (
    "consumed_wh",
    "owed_wh",
    "delivered_wh",
    "lost_wh",
    "shortfall_wh",
    "energy_charge",
    "shortfall_credit",
    "total",
)


@dataclass(frozen=True)
class AgreementMonth:
    """Sums leave out the unknown hours, and are null if no hour is known."""

    time: int
    subject: str
    start: int
    end: int
    revision: int
    known_hours: int
    unknown_hours: int
    consumed_wh: int | None
    owed_wh: int | None
    delivered_wh: int | None
    lost_wh: int | None
    shortfall_wh: int | None
    currency: str
    energy_charge: str | None
    shortfall_credit: str | None
    total: str | None
    """The buyer owes it to the seller."""
    id: int | None = None
    difference: str | None = None
    superseded_by: int | None = None
    causes: tuple[Cause, ...] = ()


@dataclass(frozen=True)
class Standing:
    terms: Agreement
    """With the prices that hold now."""
    so_far: AgreementMonth
    """The latest month of the term, up to the last whole hour."""
    statements: list[AgreementMonth]
    amendments: list[Amendment]


def of(
    history: DatabaseHistory, agreement: Agreement, now_s: int, *, superseded_too: bool
) -> Standing:
    hour = now_s - now_s % HOUR_S
    latest = max(agreement.start, min(hour, agreement.end) - 1)
    stated = history.filed(Invoice, agreement.subject)
    if not superseded_too:
        stated = list({filed.filing.start: filed for filed in stated}.values())
    return Standing(
        agreements.in_force(history, agreement, now_s),
        _shown(agreements.invoice(history, agreement, latest, hour)),
        [_with_lineage(history, agreement, filed) for filed in stated],
        history.all(Amendment, agreement.subject),
    )


def _shown(invoice: Invoice) -> AgreementMonth:
    is_unknown = invoice.unknown_hours and not invoice.known_hours
    blanks: dict[str, Any] = dict.fromkeys(_SUMS if is_unknown else ())
    return AgreementMonth(**vars(invoice) | blanks)


def _with_lineage(
    history: DatabaseHistory, agreement: Agreement, filed: Filed[Invoice]
) -> AgreementMonth:
    invoice, line = filed.filing, lineage.of(history, filed)
    was, causes = "0", []
    if line.previous:
        was, entered = line.previous.filing.total, range(line.previous.position, filed.position)
        subjects = (agreement.subject, agreement.plant, agreement.point)
        causes = lineage.causes(
            history, issuing.CONTRACT.reads, subjects, (invoice.start, invoice.end), entered
        )
    return replace(
        _shown(invoice),
        id=filed.position,
        difference=money.difference(invoice.total, was, invoice.currency),
        superseded_by=line.superseded_by,
        causes=tuple(causes),
    )
