"""The contract that keeps certificates, supply chains, deliveries and invoices up with readings."""

from collections.abc import Iterator
from functools import partial

from ...ledger import revisions
from ...ledger.contracts import Contract, Round, Task
from ...ledger.corrections import METERED
from ...ledger.history import Finality, History
from ...origin.rules import certificates, supply
from ...records.filings import FOREVER, Filing
from ...records.filings.grid import Attachment, Snapshot
from ...records.filings.origin import (
    HOUR_S,
    Agreement,
    Amendment,
    Cancellation,
    Certificate,
    Invoice,
    Irradiance,
    Plant,
    Supply,
    Transfer,
)
from ...records.filings.site import Ownership
from . import agreements

PATIENCE_S = HOUR_S
"""How long readings may take before an hour is entered as unknown, or a month is stated."""


def _due(now: Round) -> Iterator[Task]:
    terms, work = now.history.current(Agreement), []
    for plant in now.history.current(Plant):
        sold = [agreement for agreement in terms if agreement.plant == plant.subject]
        work.append((plant.subject, sold, _hours(now, plant, sold)))
    done, total = 0, sum(len(hours) for *_, hours in work)
    for point, sold, hours in work:
        for hour in hours:
            yield [
                partial(certificates.due, point=point, hour=hour),
                partial(_supply, plant=point, hour=hour, now_s=now.now_s),
                *(partial(_delivery, name=agreement.subject, hour=hour) for agreement in sold),
            ]
            done += 1
            now.progress(done, total)
        for agreement in sold:
            for month in _months_to_state(now.history, agreement, hours.start, now.now_s):
                yield [partial(_invoice, name=agreement.subject, month=month)]


def _hours(now: Round, plant: Plant, sold: list[Agreement]) -> range:
    """Return the past hours that new entries touch, and those whose supply is not yet entered."""
    news = now.news_since_s({plant.subject, *(agreement.point for agreement in sold)})
    entered = now.history.latest_end(Supply, plant.subject) or 0
    unentered = [max(agreement.start, entered) for agreement in sold if agreement.end > entered]
    is_behind = any(start + 2 * PATIENCE_S < now.now_s for start in unentered)
    terms: list[Filing] = [plant, *sold]
    since = max(min([news - 1, *unentered]), min(term.start for term in terms))
    # A plant earns nothing after its last reading, but an agreement's hours are then unknown.
    last_reading = now.history.last_reading_s(plant.subject, 0, FOREVER) or 0
    ends = (min(plant.end, last_reading + HOUR_S), *(agreement.end for agreement in sold))
    until = min(now.now_s, max(ends), FOREVER if is_behind else now.news_until_s + 2 * HOUR_S)
    return range(since - since % HOUR_S, until - until % HOUR_S, HOUR_S)


def _supply(history: History, plant: str, hour: int, now_s: int) -> list[Supply]:
    old = revisions.latest(history, Supply, plant, hour)
    chain = supply.compute(history, plant, hour, old.legs if old else ())
    if chain is None:
        return []
    is_known = all(delivery.covered_wh is not None for delivery in chain.deliveries)
    return [chain] if is_known or chain.end + PATIENCE_S <= now_s else []


def _delivery(history: History, name: str, hour: int) -> list[Cancellation]:
    agreement = agreements.find(history, name)
    if not supply.is_supplied(history, agreement, hour):
        return []
    cancellation = agreements.delivery(history, agreement, hour)
    return [cancellation] if cancellation else []


def restatement(history: History, name: str) -> Task:
    """Work out again each month of an agreement that has been stated."""
    months = sorted({invoice.start for invoice in history.all(Invoice, name)})
    return [partial(_invoice, name=name, month=month) for month in months]


def _invoice(history: History, name: str, month: int) -> list[Invoice]:
    return [agreements.invoice(history, agreements.find(history, name), month)]


def _months_to_state(
    history: History, agreement: Agreement, since: int, now_s: int
) -> Iterator[int]:
    time = agreement.start
    while time < agreement.end:
        start, time = agreements.month_of(agreement, time)
        if min(time, agreement.end) + PATIENCE_S > now_s:
            return
        if since < time or not revisions.latest(history, Invoice, agreement.subject, start):
            yield start


CONTRACT = Contract(
    "origin",
    {
        Certificate: certificates.check,
        Supply: supply.check,
        Cancellation: agreements.check_cancellation,
        Invoice: agreements.check_invoice,
    },
    reads=(
        Plant,
        Irradiance,
        Agreement,
        Amendment,
        Attachment,
        Snapshot,
        Ownership,
        Transfer,
        *METERED,
        Finality,
    ),
    due=_due,
)
