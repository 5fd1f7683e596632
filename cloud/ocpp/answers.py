"""Answers a charger's calls. What an answer confirms is in the ledger before it is returned."""

import json
import logging
from dataclasses import dataclass

from ..accounts.credentials import Credentials
from ..ledger.database_history import DatabaseHistory
from ..ledger.store import Ledger
from ..metering.rules import transactions
from ..records.filings.ocpp import Station, Tag
from . import incoming, outgoing, queries, recording, tags
from .incoming import Event, Payload
from .outgoing import V16
from .tags import Verdict

_OF_TRANSACTIONS = ("StartTransaction", "StopTransaction", "MeterValues", "TransactionEvent")
_NOTED = (
    "DiagnosticsStatusNotification",
    "FirmwareStatusNotification",
    "LogStatusNotification",
    "SignedFirmwareStatusNotification",
    "SecurityEventNotification",
    "ReservationStatusUpdate",
    "NotifyEvent",
    "NotifyReport",
    "NotifyMonitoringReport",
    "NotifyChargingLimit",
    "ClearedChargingLimit",
    "ReportChargingProfiles",
)
_STATUS_SLACK_S = 60

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Caller:
    station: Station
    version: str
    credentials: Credentials


def answer(ledger: Ledger, caller: Caller, action: str, payload: Payload) -> Payload | None:
    """Return None for an action that is not served."""
    now = int(ledger.now())
    queries.note_heard(ledger.connection, caller.station.subject)
    clock = {"currentTime": outgoing.timestamp(now)}
    match action:
        case "BootNotification":
            return clock | {"status": "Accepted", "interval": queries.HEARTBEAT_S}
        case "Heartbeat":
            return clock
        case "Authorize":
            token, history = incoming.token(payload) or "", ledger.history()
            verdict = tags.judge(history, caller.credentials, token, caller.station.points, now)
            return outgoing.authorisation(caller.version, verdict)
        case "StatusNotification":
            _status(ledger, caller.station, payload, now)
            return {}
        case "DataTransfer":
            return {"status": "UnknownVendorId"}
    if action in _OF_TRANSACTIONS:
        return _transaction(ledger, caller, action, payload, now)
    return {} if action in _NOTED else None


def _status(ledger: Ledger, station: Station, payload: Payload, now: int) -> None:
    point = recording.point_of(station, incoming.connector(payload))
    status = payload.get("connectorStatus", payload.get("status"))
    if point is None or not isinstance(status, str) or not status.isalpha():
        return
    time = incoming.instant(payload.get("timestamp"), now)
    word = status[:32].capitalize() if status.islower() else status[:32]
    queries.note_status(ledger.connection, point, word, time)
    # In 2.0.1 an EVSE's idle plugs turn Unavailable, so Available does mean that it is free.
    if status.lower() == "available" and transactions.running(ledger.history(), point):
        _abandon(ledger, point, time or now)


def _abandon(ledger: Ledger, point: str, time: int) -> None:
    with ledger.filing() as writer:
        running = transactions.running(writer.history(), point)
        if running and time >= recording.last_heard(running):
            recording.abandon(writer, running, time)


def _transaction(
    ledger: Ledger, caller: Caller, action: str, payload: Payload, now: int
) -> Payload:
    event, credentials = incoming.event(action, payload, now), caller.credentials
    said = {key: value for key, value in payload.items() if key != "offline"}
    text = json.dumps([caller.station.subject, action, said], sort_keys=True)
    tag = tags.digest(credentials, event.token) if event.token else None
    with ledger.writing() as writer:
        history = writer.history()
        verdict = _verdict(history, caller, event)
        account = verdict.account if event.kind != "ended" else None
        if event.may_begin and not event.token:
            account = _account_before_plug_in(history, caller.station, event)
        digest = credentials.ocpp_digest("message", text)
        message = recording.Message(caller.station, event, payload, digest, tag, account)
        transaction = recording.record(writer, message)
    is_new_stray = transaction is None and writer.state.position > history.before
    if is_new_stray and event.kind == "ended":
        _log.warning("%s: a stop fits no transaction, and is kept aside", caller.station.subject)
    # The next register makes up for a lost one. For all else, even a repeat waits for the archive.
    if event.kind != "updated" or event.signed or event.token:
        ledger.cut_blocks()
    if transaction and event.kind == "started":
        free_since = queries.available_since_s(ledger.connection, transaction.point)
        if free_since and free_since > event.time + _STATUS_SLACK_S:  # It was queued offline.
            _abandon(ledger, transaction.point, free_since)
    if action == "StartTransaction":
        number = int(transaction.begun.name) if transaction else 0
        return {"transactionId": number} | outgoing.authorisation(V16, verdict)
    return outgoing.authorisation(caller.version, verdict) if event.token else {}


def _verdict(history: DatabaseHistory, caller: Caller, event: Event) -> Verdict:
    if not event.token:
        return Verdict("Invalid")
    known = queries.named(history, caller.station.subject, event.name)
    point = known.point if known else recording.point_of(caller.station, event.connector)
    if event.kind == "ended":  # The answer only refreshes the charger's cache.
        point = None
    candidates = caller.station.points
    if point:
        candidates = [point]
    elif event.connector and not known:  # It names a connector that the station lacks.
        candidates = []
    return tags.judge(history, caller.credentials, event.token, candidates, event.time)


def _account_before_plug_in(history: DatabaseHistory, station: Station, event: Event) -> str | None:
    """In 2.0.1 a card can begin a transaction before the connector is known."""
    if queries.named(history, station.subject, event.name):
        return None
    digest = queries.stray_tag(history.connection, station.subject, event.name)
    tag = history.latest(Tag, digest) if digest else None
    return tag.account if tag and not tag.blocked else None
