"""Takes a batch of `up` messages into the ledger in one transaction."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..accounts.credentials import Credentials
from ..ledger import plausibility, quarantine
from ..ledger.quarantine import Reason, Refusal
from ..ledger.state import Chain
from ..ledger.store import Ledger, Writer
from ..records import downlink, topics
from ..records.record import Event, Record
from ..records.statement import Ahead
from . import screening
from .screening import Screened

_REPORTS = (Event.RECEIPT_MISMATCH, Event.JOURNAL_LOST)


@dataclass(frozen=True, slots=True)
class Receipt:
    device_id: bytes
    next_sequence: int
    previous: bytes


def answer(
    ledger: Ledger, credentials: Credentials, messages: Sequence[tuple[str, bytes]]
) -> list[tuple[str, bytes]]:
    return [
        (
            topics.of_device(receipt.device_id, topics.DOWN),
            downlink.receipt(
                credentials.link_key(receipt.device_id), receipt.next_sequence, receipt.previous
            ),
        )
        for receipt in ingest(ledger, messages)
    ]


def ingest(ledger: Ledger, messages: Sequence[tuple[str, bytes]]) -> list[Receipt]:
    """Return, once all is committed, a receipt for each device that proved it was the sender."""
    ledger.catch_up()
    senders = {topic: topics.device_of(topic) for topic, _ in messages}
    public_keys: dict[bytes | None, bytes] = dict(
        ledger.connection.execute(
            "SELECT id, public_key FROM devices WHERE id = ANY(%b)",
            [[device_id for device_id in senders.values() if device_id]],
            binary=True,
        )
    )
    refusals: list[Refusal] = []
    sound: list[tuple[bytes, Screened]] = []
    for topic, message in messages:
        device_id = senders[topic]
        if device_id is None or device_id not in public_keys:
            refusals.append(screening.stranger(topic, message))
            continue
        screened = screening.screen(message, device_id, public_keys[device_id])
        if screened.refusal:
            refusals.append(screened.refusal)
        if screened.records or screened.notice:
            sound.append((device_id, screened))

    with ledger.writing() as writer:
        writer.preload(device_id for device_id, _ in sound)
        heard: dict[bytes, Chain] = {}
        for device_id, screened in sound:
            if chain := writer.state.find(device_id):
                refusals += _take(writer, chain, screened)
                if not chain.revoked:
                    heard[device_id] = chain
        quarantine.store(writer.connection, refusals)
        _note_contacts(writer, heard, sound)
    return [Receipt(device_id, c.next_sequence, c.head) for device_id, c in heard.items()]


def _note_contacts(
    writer: Writer, heard: dict[bytes, Chain], sound: list[tuple[bytes, Screened]]
) -> None:
    places = {sender: screened.records[-1].geo for sender, screened in sound if screened.records}
    known = [_on_earth(places.get(device_id)) for device_id in heard]
    writer.connection.execute(
        "INSERT INTO contacts (device, latest_record, latitude, longitude)"
        " SELECT device, to_timestamp(latest), latitude, longitude"
        " FROM unnest(%b::bigint[], %b::bigint[], %b::integer[], %b::integer[])"
        " AS heard (device, latest, latitude, longitude) ON CONFLICT (device) DO UPDATE"
        " SET last_seen = now(), latest_record = excluded.latest_record,"
        " latitude = excluded.latitude, longitude = excluded.longitude",
        [
            [chain.device.position for chain in heard.values()],
            [max((mark.time for mark in c.marks.values()), default=None) for c in heard.values()],
            [latitude for latitude, _ in known],
            [longitude for _, longitude in known],
        ],
    )


def _on_earth(geo: list[int] | None) -> Sequence[int | None]:
    return geo if geo and abs(geo[0]) <= 90 * 10**6 and abs(geo[1]) <= 180 * 10**6 else (None, None)


def _take(writer: Writer, chain: Chain, screened: Screened) -> list[Refusal]:
    notice, records = screened.notice, screened.records
    if notice and records and not chain.revoked:
        needed = (notice.asked, notice.oldest_held) == (chain.next_sequence, records[0].sequence)
        if needed and chain.resumes_at != notice.oldest_held:
            writer.append(notice)
    refusals = []
    for record in records:
        if chain.revoked or not chain.takes(record):
            reason, detail = _why_not(writer, chain, record)
            refusals.append(Refusal(chain.device.id.hex(), reason, detail, record.envelope.raw))
            continue
        if plausibility.is_ahead(record, writer.now_s):
            writer.declare(Ahead(writer.now_s, chain.device.id, record.sequence))
        writer.append(record)
    return refusals


def _why_not(writer: Writer, chain: Chain, record: Record) -> tuple[Reason, str]:
    number = record.sequence
    if chain.revoked:
        return Reason.REVOKED, f"record {number} came after the device was revoked"
    stored = writer.payload_hash(chain, number) if number < chain.next_sequence else None
    if stored == record.envelope.payload_hash:
        return Reason.DUPLICATE, ""
    if record.event in _REPORTS:
        return (
            Reason.MISMATCH_REPORTED,
            "the device holds another history than the ledger; re-key it",
        )
    if number > chain.next_sequence:
        return Reason.OUT_OF_ORDER, ""
    if number == chain.next_sequence:
        return Reason.BROKEN_LINK, f"record {number} does not link to the one before"
    if stored is None:
        return Reason.INSIDE_GAP, f"record {number} came after the device had declared it lost"
    return Reason.CONFLICT, f"the ledger holds another payload as record {number}"
