"""The checks that need no lock: form, limits and signatures."""

from dataclasses import dataclass, field

from ..ledger.quarantine import STRANGERS, Reason, Refusal
from ..records import bulk, envelope, record
from ..records.encoding import INTEGER_LIMIT, MalformedError
from ..records.record import MAX_MESSAGE_BYTES, MAX_MESSAGE_RECORDS, GapNotice, Record


@dataclass(slots=True)
class Screened:
    """The sound start of a message, and why the rest, if any, was refused."""

    notice: GapNotice | None = None
    records: list[Record] = field(default_factory=list)
    refusal: Refusal | None = None


class _RefusedError(Exception):
    def __init__(self, reason: Reason, detail: str) -> None:
        self.reason = reason
        self.detail = detail


def stranger(topic: str, message: bytes) -> Refusal:
    return Refusal(STRANGERS, Reason.UNKNOWN_DEVICE, f"no device is enrolled for {topic}", message)


def screen(message: bytes, device_id: bytes, public_key: bytes) -> Screened:
    """Stop at the first fault, so that a forged message costs one verification."""
    result = Screened()
    sound_bytes = 0
    try:
        if len(message) > MAX_MESSAGE_BYTES:
            raise _RefusedError(Reason.OVERSIZED, f"a message is at most {MAX_MESSAGE_BYTES} bytes")
        if not message:
            raise MalformedError("the message is empty")
        for signed in envelope.split(message):
            _add(result, signed, device_id, public_key)
            sound_bytes += len(signed.raw)
    except MalformedError as error:
        result.refusal = Refusal(
            device_id.hex(), Reason.MALFORMED, str(error), message[sound_bytes:]
        )
    except _RefusedError as error:
        if error.reason is Reason.OVERSIZED:
            result, sound_bytes = Screened(), 0
        result.refusal = Refusal(device_id.hex(), error.reason, error.detail, message[sound_bytes:])
    return result


def _add(result: Screened, signed: envelope.Envelope, device_id: bytes, public_key: bytes) -> None:
    if len(result.records) == MAX_MESSAGE_RECORDS:
        raise _RefusedError(
            Reason.OVERSIZED, f"a message holds at most {MAX_MESSAGE_RECORDS} records"
        )
    if signed.signer != device_id:
        raise _RefusedError(Reason.WRONG_TOPIC, f"signed by {signed.signer.hex()}")
    if not bulk.is_signed(signed.raw, public_key):
        raise _RefusedError(Reason.BAD_SIGNATURE, "the signature is not the enrolled key's")
    item = record.parse(signed)
    if isinstance(item, Record):
        if item.sequence == INTEGER_LIMIT - 1:
            raise MalformedError("no receipt could follow this sequence number")
        result.records.append(item)
    elif result.notice is None and not result.records:
        result.notice = item
    else:
        raise MalformedError("a gap notice must lead its message")
