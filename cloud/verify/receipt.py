"""The verdict on a charging receipt: its energy against the records, and its arithmetic."""

from ..charging.rules import costs
from ..common import display
from ..metering.rules.reports import session_of
from ..records.dossier import Opened
from ..records.filings.charging import Bill
from ..records.filings.ocpp import Report, Transaction
from ..records.proof import require
from ..records.record import Kind
from . import proof
from .verdict import Verdict

_SOURCES = {
    "signed": "as the meter signed",
    "estimated": "as the charger signed, marked as an ESTIMATE",
    "imported": "as the charger reported, UNSIGNED",
}


def check(opened: Opened) -> Verdict:
    bill = opened.statements(Bill)[opened.about]
    mwh = sum(line.mwh for line in bill.lines)
    metered = bill.source in _SOURCES and _shown_mwh(opened, bill) == mwh
    require(metered, "it bills other energy than was metered")
    amounts = costs.total_and_saving(bill.lines, bill.discount_pct, bill.fee_per_kwh, bill.currency)
    require(amounts == (bill.total, bill.saving), "its total does not follow from its lines")
    result, lines = proof.provenance(opened.issuer, min(opened.placements, key=lambda p: p.final))
    copied = ("point", "start", "end", "source", "revision", "total", "saving", "currency")
    return Verdict(
        {"type": "receipt", "energy_mwh": mwh, **{n: getattr(bill, n) for n in copied}, **result},
        {
            **lines,
            "Session (UTC)": f"{display.utc(bill.start)} to {display.utc(bill.end)}",
            "Charger": bill.point,
            "Energy": f"{display.decimal(mwh, 6)} kWh, {_SOURCES[bill.source]}",
            "Prices": "; ".join(
                f"{display.decimal(line.mwh, 6)} kWh at {line.price}"
                + (f" less {bill.discount_pct} %" if line.discounted else "")
                for line in bill.lines
            ),
            "Owner's fee": f"{bill.fee_per_kwh} a kWh",
            "Total": f"{bill.total} {bill.currency}, revision {bill.revision}",
        },
    )


def _shown_mwh(opened: Opened, bill: Bill) -> int | None:
    if opened.statements(Report):
        return _reported_mwh(opened, bill)
    require(len(bill.evidence) == 2 and bill.source != "imported", "it lacks the session's records")
    first, last = (opened.record(position, bill.point) for position in bill.evidence)
    one_session = (
        first.envelope.signer == last.envelope.signer
        and (first.kind, last.kind) == (Kind.SESSION, Kind.SESSION)
        and (first.detail.get(0), last.detail.get(0), last.detail.get(1)) == (0, 1, first.sequence)
    )
    require(one_session, "its records are not the two ends of one session")
    return last.import_mwh - first.import_mwh


def _reported_mwh(opened: Opened, bill: Bill) -> int | None:
    """An OCPP charger's reports are signed by the ledger; OCMF in them, by its meter."""
    reports = {
        at: report
        for at, report in opened.statements(Report).items()
        if report.subject == bill.subject
    }
    begun = Transaction(time=0, subject=bill.point, start=bill.start, station="", name="")
    session = session_of(opened.about, begun, dict(sorted(reports.items())))
    return session.mwh if session.ended and session.source == bill.source else None
