"""Hands blocks to miners, and takes their seals and evidence."""

from collections.abc import Sequence

from ..accounts.credentials import Credentials
from ..ledger import quarantine, seals
from ..ledger.quarantine import Reason, Refusal
from ..ledger.schema import scalar
from ..ledger.store import Ledger
from ..records import downlink, encoding, envelope, statement, topics
from ..records.encoding import MalformedError
from . import screening

CHUNK_BYTES = 32 * 1024
_NONCE, _HEADER, _SIZE, _CHUNK = 1, 2, 3, 4


def answer(
    ledger: Ledger, credentials: Credentials, messages: Sequence[tuple[str, bytes]]
) -> list[tuple[str, bytes]]:
    ledger.catch_up()  # Or a database just restored would look like a rollback.
    query = "SELECT id, public_key FROM active_devices WHERE kind = 'miner'"
    miners: dict[bytes | None, bytes] = dict(ledger.connection.execute(query))
    answers: dict[str, bytes] = {}  # One per miner, however often it asked.
    refusals = []
    for topic, message in messages:
        miner_id = topics.device_of(topic)
        if miner_id is None or miner_id not in miners:
            refusals.append(screening.stranger(topic, message))
            continue
        try:
            if topic.endswith(topics.EVIDENCE):
                seals.keep_evidence(ledger.connection, miners[miner_id], message)
            else:
                work = _work(ledger, miners[miner_id], message)
                body = downlink.wrap(credentials.link_key(miner_id), work)
                answers[topics.of_device(miner_id, topics.WORK)] = body
        except MalformedError as error:
            refusals.append(Refusal(miner_id.hex(), Reason.MALFORMED, str(error), message))
    if refusals:
        with ledger.writing() as writer:
            quarantine.store(writer.connection, refusals)
    return list(answers.items())


def _work(ledger: Ledger, miner_key: bytes, request: bytes) -> dict[int, object]:
    fields = encoding.decode(request)
    if type(fields) is not list or list(map(type, fields)) != [bytes, int, int, bytes]:
        raise MalformedError("a request is a nonce, an index, an offset and a seal")
    nonce, index, offset, seal = fields
    if len(nonce) > 32 or min(index, offset) < 0:
        raise MalformedError("a request's nonce, index or offset is out of range")
    query = "SELECT header FROM blocks WHERE index < %s ORDER BY index DESC LIMIT 1"
    header = scalar(ledger.connection, query, index) or b""
    work: dict[int, object] = {_NONCE: nonce, _HEADER: header, _SIZE: 0, _CHUNK: b""}
    if index:
        sealed = statement.parse(envelope.parse(seal), statement.Seal).block
        if not header or sealed != envelope.parse(header).payload_hash:
            return work  # The miner will see the conflict and say so.
        seals.accept(ledger, miner_key, index - 1, seal)
    if scalar(ledger.connection, "SELECT count(*) FROM blocks WHERE index = %s", index):
        work[_SIZE], work[_CHUNK] = ledger.archive.read_part(index, offset, CHUNK_BYTES)
    return work
