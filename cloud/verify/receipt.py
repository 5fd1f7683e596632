"""The verdict on a charging receipt: its energy against the records, and its arithmetic."""

from itertools import pairwise

from ..charging.rules import costs
from ..common import display
from ..metering.rules.reports import session_of
from ..records.dossier import Opened
from ..records.filings.charging import Bill
from ..records.filings.corrections import Correction
from ..records.filings.ocpp import Report, Transaction
from ..records.proof import require
from ..records.record import Kind
from . import proof
from .verdict import Verdict

_SOURCES = {
    "signed": "as the meter signed",
    "estimated": "as the charger signed, marked as an ESTIMATE",
    "imported": "as the charger reported, UNSIGNED",
    "corrected": "as the operator CORRECTED it",
}


def check(opened: Opened) -> Verdict:
    bill = opened.statements(Bill)[opened.about]
    mwh = sum(line.mwh for line in bill.lines)
    metered_mwh, corrections = _shown_mwh(opened, bill), _corrections(opened, bill)
    is_accounted_for = bool(corrections) if bill.source == "corrected" else metered_mwh == mwh
    require(bill.source in _SOURCES and is_accounted_for, "it bills other energy than was metered")
    remarks = {}
    if corrections:
        remarks["Metered"] = f"{display.decimal(metered_mwh, 6) or 'unknown'} kWh"
        remarks["Corrected because"] = "; ".join(correction.reason for correction in corrections)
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
            **remarks,
            "Prices": "; ".join(
                f"{display.decimal(line.mwh, 6)} kWh at {line.price}"
                + (f" less {bill.discount_pct} %" if line.discounted else "")
                for line in bill.lines
            ),
            "Owner's fee": f"{bill.fee_per_kwh} a kWh",
            "Total": f"{bill.total} {bill.currency}, revision {bill.revision}",
        },
    )


def _corrections(opened: Opened, bill: Bill) -> list[Correction]:
    return [
        correction
        for correction in opened.statements(Correction).values()
        if correction.subject == bill.point
        and correction.start < bill.end
        and bill.start < correction.end
    ]


def _shown_mwh(opened: Opened, bill: Bill) -> int | None:
    if opened.statements(Report):
        return _reported_mwh(opened, bill)
    in_pairs = len(bill.evidence) == 2 or (bill.source != "signed" and len(bill.evidence) % 2 == 0)
    require(
        bool(bill.evidence) and in_pairs and bill.source != "imported",
        "it lacks the session's records",
    )
    records = [opened.record(position, bill.point) for position in bill.evidence]
    first, last = records[0], records[-1]
    one_session = (
        len({record.envelope.signer for record in records}) == 1
        and all(old.sequence <= new.sequence for old, new in pairwise(records))
        and (first.kind, last.kind) == (Kind.SESSION, Kind.SESSION)
        and (first.detail.get(0), last.detail.get(0), last.detail.get(1)) == (0, 1, first.sequence)
    )
    require(one_session, "its records are not the two ends of one session")
    stretches = zip(records[::2], records[1::2], strict=True)  # The register stepped between them.
    return sum(new.import_mwh - old.import_mwh for old, new in stretches)


def _reported_mwh(opened: Opened, bill: Bill) -> int | None:
    """An OCPP charger's reports are signed by the ledger; OCMF in them, by its meter."""
    reports = {
        at: report
        for at, report in opened.statements(Report).items()
        if report.subject == bill.subject
    }
    begun = Transaction(time=0, subject=bill.point, start=bill.start, station="", name="")
    session = session_of(opened.about, begun, dict(sorted(reports.items())))
    is_as_billed = session.source is not None and bill.source in (session.source, "corrected")
    return session.mwh if session.ended and is_as_billed else None
