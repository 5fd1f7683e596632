"""Enters what a charger says of its transactions in the ledger, once."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..ledger.database_history import DatabaseHistory
from ..ledger.history import Selection
from ..ledger.store import Writer
from ..metering.rules import reports, transactions
from ..metering.rules.session import Mark
from ..metering.rules.transactions import TransactionLog
from ..ocmf import record as ocmf_record
from ..records.filings.ocpp import Claim, Report, Sample, Station, Stray, Transaction
from . import draws, incoming, intervals, queries
from .incoming import Event, Payload
from .intervals import SAMPLE_EVERY_S

MAX_ID = 2**31 - 1
_MAX_STRAY_CHARACTERS = 900_000


@dataclass(frozen=True)
class Message:
    station: Station
    event: Event
    payload: Payload
    digest: str
    tag: str | None
    account: str | None

    @property
    def point(self) -> str | None:
        return point_of(self.station, self.event.connector)


def point_of(station: Station, connector: int | None) -> str | None:
    if connector is None:
        return station.points[0] if len(station.points) == 1 else None
    return station.points[connector - 1] if 0 < connector <= len(station.points) else None


def number(position: int) -> int:
    """Name an entry in OCPP, whose integers have 32 bits."""
    return position % MAX_ID + 1


def record(writer: Writer, message: Message) -> TransactionLog | None:
    """Return the transaction that the message belongs to, if any."""
    event, history = message.event, writer.history()
    if seen := queries.filed_with(history.connection, message.digest):
        kind, subject = seen
        return transactions.at(history, int(subject)) if kind == Report.TYPE else None
    transaction = _match(history, message)
    begins = event.kind == "started" or (event.may_begin and _can_begin(event))
    if transaction is None and begins and message.point:
        transaction = _begin(writer, message, message.point)
    if transaction and not (transaction.is_stopped and event.kind == "ended"):
        _report(writer, transaction, message)
        return transaction
    if event.kind != "updated" or event.may_begin or event.signed:
        _keep(writer, message)
    elif message.point:
        intervals.enter_idle(writer, message.point, event, message.digest)
    elif event.samples and event.connector != 0:  # 0 is the station's own meter.
        _keep(writer, message)
    return None


def abandon(writer: Writer, transaction: TransactionLog, time: int) -> None:
    """End a transaction whose stop never came. Should it come after all, it still counts."""
    time = max(time, last_heard(transaction))
    writer.file(_blank(transaction, "abandoned", time))
    _release(writer, transaction, time)


def last_heard(transaction: TransactionLog) -> int:
    return max([transaction.begun.start, *(report.start for report in transaction.reports)])


def _can_begin(event: Event) -> bool:
    return event.kind != "ended" or any(sample.edge == "begin" for sample in event.samples)


def _match(history: DatabaseHistory, message: Message) -> TransactionLog | None:
    event = message.event
    named = queries.named(history, message.station.subject, event.name)
    if event.kind == "started":  # Some chargers use a name again after a restart.
        reused = named and not named.is_open and event.time >= last_heard(named)
        return None if reused or not event.may_begin else named
    if named or (event.may_begin and _can_begin(event)):
        return named
    if event.kind == "ended":
        return _only_fit(history, message)
    transaction = transactions.latest(history, message.point, event.time) if message.point else None
    return (
        transaction
        if transaction and (transaction.is_open or event.time < last_heard(transaction))
        else None
    )


def _only_fit(history: DatabaseHistory, message: Message) -> TransactionLog | None:
    """Find the one transaction that a stop with an unknown id can be the end of."""
    event = message.event
    points = message.station.points if event.connector is None else [message.point or ""]
    last = [transactions.latest(history, point, event.time) for point in points]
    fitting = [
        transaction
        for transaction in last
        if transaction and not transaction.is_stopped and _fits(transaction, event)
    ]
    if len(fitting) > 1 and message.tag:
        fitting = [
            transaction
            for transaction in fitting
            if any(r.tag == message.tag for r in transaction.reports)
        ]
    return fitting[0] if len(fitting) == 1 else None


def _fits(transaction: TransactionLog, stop: Event) -> bool:
    marks = reports.registers(transaction.reports)[-1:]
    # meterStop is in whole watt-hours.
    ends = [Mark(s.time, s.import_mwh + 999) for s in stop.samples if s.edge == "end"]
    return all(reports.is_credible(mark, end) for mark in marks for end in ends)


def _begin(writer: Writer, message: Message, point: str) -> TransactionLog:
    event, station = message.event, message.station.subject
    start = min([event.time, *(sample.time for sample in event.samples if sample.edge == "begin")])
    earlier = transactions.latest(writer.history(), point, start)
    if earlier and earlier.is_open:
        abandon(writer, earlier, start)
    position = writer.state.position
    name = event.name if event.may_begin and event.name else str(number(position))
    begun = Transaction(time=0, subject=point, start=start, station=station, name=name)
    writer.file(begun)
    transaction = TransactionLog(position, begun, {})
    if later := writer.history().select(
        Transaction, Selection(subject=point, starts_from=start + 1)
    ):
        abandon(writer, transaction, min(filed.filing.start for filed in later))
    return transactions.at(writer.history(), position) or transaction


def _report(writer: Writer, transaction: TransactionLog, message: Message) -> None:
    event, point, old = message.event, transaction.point, transaction.reports
    keys = dict(zip(message.station.points, message.station.meter_keys, strict=False))
    fresh, replayed = _claim(writer, transaction, event.signed, keys.get(point, b""))
    new = replace(
        _blank(transaction, event.kind, event.time),
        digest=message.digest,
        samples=_with_edge(event),
        signed=fresh,
        replayed=replayed,
        meter_key=keys.get(point) if fresh else None,
        tag=message.tag,
        account=message.account,
    )
    before, after = reports.registers(old), reports.registers([*old, new])
    if transaction.is_open and event.kind != "ended":
        marks = after if after[-1:] != before[-1:] else []
        draws.measure(writer.history(), point, event.loads, marks, writer.now_s)
    slots = {sample.time // SAMPLE_EVERY_S for report in old for sample in report.samples}
    news = any(sample.edge or sample.time // SAMPLE_EVERY_S not in slots for sample in new.samples)
    if old and event.kind == "updated" and not (news or event.signed or event.token):
        return
    if after and not before:
        intervals.bridge(writer, point, after[0], transaction.begun.start - 1, message.digest)
    writer.file(new)
    held = set(reports.steps(before))
    steps = [step for step in reports.steps(after) if step not in held]
    intervals.enter(writer, point, steps, message.digest)
    if event.kind == "ended" and transaction.is_open:
        _release(writer, transaction, event.time)


def _with_edge(event: Event) -> list[Sample]:
    """The last register of a stop is its end, whether or not the charger calls it that."""
    samples = sorted(event.samples, key=lambda sample: sample.time)
    if event.kind == "ended" and samples and not any(sample.edge == "end" for sample in samples):
        samples.append(replace(samples[-1], edge="end"))
    return samples


def _blank(transaction: TransactionLog, event: str, time: int) -> Report:
    return Report(
        time=0,
        subject=str(transaction.position),
        start=time,
        event=event,
        digest="",
        samples=[],
        signed=[],
        replayed=[],
        meter_key=None,
        tag=None,
        account=None,
    )


def _claim(
    writer: Writer, transaction: TransactionLog, records: Sequence[bytes], key: bytes
) -> tuple[list[bytes], list[bytes]]:
    """Sort signed values into this transaction's own and those that another had first."""
    own, replayed = [], []
    for data in dict.fromkeys(records):
        # Only the payload is signed: a signature can be spelt in many ways.
        payload = ocmf_record.parse(data).payload or data
        subject = hashlib.sha256(key + payload).hexdigest()
        claim = writer.history().latest(Claim, subject)
        if claim is None:
            writer.file(Claim(time=0, subject=subject, transaction=transaction.position))
        if claim is None or claim.transaction == transaction.position:
            own.append(data)
        else:
            replayed.append(data)
    return own, replayed


def _release(writer: Writer, transaction: TransactionLog, time: int) -> None:
    if transactions.running(writer.history(), transaction.point) is None:
        draws.clear(writer.connection, transaction.point, min(time, writer.now_s))
        # The transaction used up its reservation, so a booking that goes on is held anew.
        queries.doubt_reservation(writer.connection, transaction.point)


def _keep(writer: Writer, message: Message) -> None:
    writer.file(
        Stray(
            time=0,
            subject=message.station.subject,
            start=message.event.time,
            digest=message.digest,
            name=message.event.name,
            tag=message.tag,
            payload=json.dumps(incoming.redacted(message.payload))[:_MAX_STRAY_CHARACTERS],
        )
    )
