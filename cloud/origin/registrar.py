"""Keeps certificates, supply chains, deliveries and statements level with the readings.

Each hour is one transaction that is worked out from the ledger alone, so it may be stopped at any
time, repeated, or run twice at once.
"""

from collections.abc import Iterator

from ..ledger import contracts, seals
from ..ledger.bookmarks import Bookmark
from ..ledger.filings import Past
from ..ledger.schema import Connection
from ..ledger.store import Ledger, Writer
from ..progress import Progress, unreported
from ..records.filings import FOREVER, Filing
from ..records.filings.grid import Attachment, Snapshot
from ..records.filings.origin import (
    HOUR_S,
    Agreement,
    Cancellation,
    Certificate,
    Invoice,
    Irradiance,
    Label,
    Plant,
    Supply,
    Transfer,
)
from ..records.filings.site import Ownership
from . import agreements, certificates, claims, labels, supply

PATIENCE_S = HOUR_S
"""How long readings may take before an hour is entered as unknown, or a month is stated."""

CHECKS: dict[type[Filing], contracts.Check] = {
    Certificate: certificates.check,
    Transfer: claims.check,
    Cancellation: agreements.check_cancellation,
    Agreement: agreements.check_terms,
    Supply: supply.check,
    Invoice: agreements.check_invoice,
    Label: labels.check,
}
_INPUTS = (Plant, Irradiance, Agreement, Attachment, Snapshot, Ownership, Transfer)


def catch_up(ledger: Ledger, progress: Progress = unreported) -> None:
    past, now_s = Past(ledger.connection), int(ledger.now())
    plants, terms = past.current(Plant), past.current(Agreement)
    if not plants:
        return
    bookmark, final = Bookmark(ledger.connection, "origin"), seals.final_entries(ledger.connection)
    work = [
        (
            plant.subject,
            _hours(past, bookmark, plant, [t for t in terms if t.plant == plant.subject], now_s),
        )
        for plant in plants
    ]
    done, total = 0, sum(len(hours) for _, hours in work)
    for plant, hours in work:
        for hour in hours:
            with ledger.writing() as writer:
                _settle_hour(writer, plant, hour)
            progress(done := done + 1, total)
        for agreement in (one for one in terms if one.plant == plant):
            for month in _months_to_state(past, agreement, hours.start, now_s):
                with ledger.writing() as writer:
                    contracts.revise(writer, agreements.invoice(writer.past(), agreement, month))
    labelled = labels.standing(past, 0, FOREVER)
    since = bookmark.news_since_s({label.point for label in labelled}, (Certificate, Transfer))
    for label in labelled:
        if label.end > since - HOUR_S:
            with ledger.writing() as writer:
                labels.back(writer, label)
    bookmark.move_to(final)


def entered_since(connection: Connection, position: int) -> dict[str, int]:
    query = "SELECT type, count(*) FROM filings WHERE position >= %s GROUP BY 1"
    found: dict[str, int] = dict(connection.execute(query, [position]))
    kinds = {
        "certificates": Certificate.TYPE,
        "cancellations": Cancellation.TYPE,
        "statements": Invoice.TYPE,
    }
    return {name: found.get(kind, 0) for name, kind in kinds.items()}


def _hours(
    past: Past, bookmark: Bookmark, plant: Plant, terms: list[Agreement], now_s: int
) -> range:
    """Return the past hours that new entries touch, and those whose supply is not yet entered."""
    since = bookmark.news_since_s({plant.subject, *(one.point for one in terms)}, _INPUTS)
    entered = past.latest_end(Supply, plant.subject)
    since = min([since - 1, *(max(one.start, entered) for one in terms if one.end > entered)])
    since = max(since, min([plant.start, *(one.start for one in terms)]))
    until = min(now_s, max([plant.end, *(one.end for one in terms)]))
    return range(since - since % HOUR_S, until - until % HOUR_S, HOUR_S)


def _settle_hour(writer: Writer, plant: str, hour: int) -> None:
    certificates.issue(writer, plant, hour)
    old = contracts.standing(writer.past(), Supply, plant, hour)
    chain = supply.compute(writer.past(), plant, hour, old.legs if old else ())
    if chain is None:
        return
    if all(one.covered_wh is not None for one in chain.deliveries) or (
        chain.end + PATIENCE_S <= writer.now_s
    ):
        contracts.revise(writer, chain)
    for agreement in supply.customers(writer.past(), plant, hour):
        if cancellation := agreements.delivery(writer.past(), agreement, hour):
            writer.file(cancellation)


def _months_to_state(past: Past, agreement: Agreement, since: int, now_s: int) -> Iterator[int]:
    time = agreement.start
    while time < agreement.end:
        start, time = agreements.month_of(agreement, time)
        if min(time, agreement.end) + PATIENCE_S > now_s:
            return
        if since < time or not contracts.standing(past, Invoice, agreement.subject, start):
            yield start
