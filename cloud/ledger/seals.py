"""Miners' seals and evidence, and when a block is final."""

import logging
import time
from collections.abc import Iterator
from typing import Any

from psycopg.rows import dict_row

from ..errors import InputError
from ..records import envelope, keys, seal, statement
from ..records.encoding import MalformedError
from ..records.statement import Evidence, Header, Sealing
from . import tables
from .rows import SealingRule
from .schema import Connection, scalar
from .store import Ledger, Writer

_QUIET_FOR_S = 3
_MOST_EVIDENCE_PER_MINER = 100
_NO_RULE = SealingRule(0, 0, False, seal.DEFAULT_WORK_BITS)
_log = logging.getLogger(__name__)


def rule_at(connection: Connection, position: int) -> SealingRule:
    """Return the rule in force after the entries below `position`."""
    query = "SELECT * FROM sealing_rules WHERE position < %s ORDER BY position DESC LIMIT 1"
    return SealingRule(*connection.execute(query, [position]).fetchone() or _NO_RULE)


def set_rule(writer: Writer, quorum: int | None, work_bits: int | None = None) -> None:
    """Fix the quorum, or with None make it follow a majority of the miners."""
    writer.flush()
    now = rule_at(writer.connection, writer.state.position)
    enrolled = len(miners(writer.connection))
    if quorum is not None and quorum != now.quorum and quorum > enrolled:
        raise InputError(f"A quorum of {quorum} needs that many miners; there are {enrolled}.")
    majority = min(enrolled, enrolled // 2 + 1)
    bits = now.work_bits if work_bits is None else work_bits
    wanted = (majority if quorum is None else quorum, quorum is not None, bits)
    if wanted != now[1:]:
        writer.declare(Sealing(writer.now_s, *wanted))


def follow_majority(writer: Writer) -> None:
    if not rule_at(writer.connection, writer.state.position).fixed:
        set_rule(writer, None)


def accept(ledger: Ledger, miner_key: bytes, index: int, data: bytes) -> None:
    """Store an active miner's seal, or raise MalformedError if it is not one on that block."""
    miner_id = keys.key_id(miner_key)
    if _sealed_blocks(ledger.connection, miner_id) > index:
        return
    with ledger.writing() as writer:
        query = "SELECT hash, first + count FROM blocks WHERE index = %s"
        block_hash, end = writer.connection.execute(query, [index]).fetchone() or (b"", 0)
        work_bits = rule_at(writer.connection, end).work_bits
        seal.check(data, index, block_hash, work_bits, {miner_id: miner_key})
        ledger.archive.add_seal(index, envelope.parse(data))
        _copy_from_archive(ledger, miner_id)
        _insert(writer.connection, index, miner_id, data)


def restore(ledger: Ledger) -> None:
    """Take over the seals that only the archive has."""
    for (miner_id,) in ledger.connection.execute("SELECT id FROM devices WHERE kind = 'miner'"):
        _copy_from_archive(ledger, miner_id)


def of_block(connection: Connection, index: int) -> list[bytes]:
    query = "SELECT seal FROM seals WHERE block = %s ORDER BY miner"
    return [data for (data,) in connection.execute(query, [index])]


def wait_until_final(connection: Connection, patience_s: float, index: int | None = None) -> bool:
    """Wait for a block, by default the newest."""
    blocks = tables.load_tip(connection).index if index is None else index + 1
    began, told = time.monotonic(), False
    while not scalar(connection, "SELECT final FROM block_finality WHERE index = %s", blocks - 1):
        waited_s = time.monotonic() - began
        if waited_s >= patience_s:
            return False
        if waited_s > _QUIET_FOR_S and not told:
            _log.info("Waiting up to %g s for miners to seal block %d.", patience_s, blocks - 1)
            told = True
        time.sleep(0.1)
    return True


def miners(connection: Connection) -> list[dict[str, Any]]:
    return (
        connection.cursor(row_factory=dict_row)
        .execute(
            "SELECT name, encode(id, 'hex') AS device_id, encode(public_key, 'hex') AS public_key,"
            " (SELECT coalesce(max(block) + 1, 0) FROM seals WHERE miner = id) AS sealed_blocks"
            " FROM active_devices WHERE kind = 'miner' ORDER BY position"
        )
        .fetchall()
    )


def keep_evidence(connection: Connection, miner_key: bytes, data: bytes) -> None:
    signed = envelope.parse(data)
    evidence = statement.parse(signed, Evidence)
    if not signed.is_signed_by(miner_key) or not evidence.reason.isprintable():
        raise MalformedError("the evidence is not this miner's")
    connection.execute(
        "INSERT INTO evidence (miner, ours, reason, body)"
        " SELECT %(miner)s, %(ours)s, %(why)s, %(body)s"
        " WHERE (SELECT count(*) FROM evidence WHERE miner = %(miner)s) < %(most)s"
        " ON CONFLICT DO NOTHING",
        {
            "miner": signed.signer,
            "ours": evidence.ours[:1024],
            "why": evidence.reason[:200],
            "body": data,
            "most": _MOST_EVIDENCE_PER_MINER,
        },
    )


def latest_evidence(connection: Connection) -> list[dict[str, Any]]:
    return (
        connection.cursor(row_factory=dict_row)
        .execute(
            "SELECT extract(epoch FROM received)::bigint AS time, name AS miner, reason"
            " FROM evidence JOIN devices ON id = miner ORDER BY received DESC LIMIT 10"
        )
        .fetchall()
    )


def proven_forks(connection: Connection, ledger_keys: list[bytes]) -> Iterator[str]:
    """Name headers that the ledger signed and a miner kept, but the database does not have."""
    for (ours,) in connection.execute("SELECT DISTINCT ours FROM evidence"):
        try:
            signed = envelope.parse(ours)
            index = statement.parse(signed, Header).index
        except MalformedError:
            continue
        held = scalar(connection, "SELECT hash FROM blocks WHERE index = %s", index)
        if held != signed.payload_hash and any(map(signed.is_signed_by, ledger_keys)):
            yield f"block {index}: a miner holds another one that the ledger's key signed"


def _sealed_blocks(connection: Connection, miner_id: bytes) -> int:
    """Miners seal every block in turn, so the last tells how many."""
    query = "SELECT coalesce(max(block) + 1, 0) FROM seals WHERE miner = %s"
    return int(scalar(connection, query, miner_id))


def _copy_from_archive(ledger: Ledger, miner_id: bytes) -> None:
    index = _sealed_blocks(ledger.connection, miner_id)
    while theirs := [known for known in ledger.archive.seals(index) if known.signer == miner_id]:
        _insert(ledger.connection, index, miner_id, theirs[0].raw)
        index += 1


def _insert(connection: Connection, index: int, miner_id: bytes, data: bytes) -> None:
    query = "INSERT INTO seals VALUES (%s, %s, %s) ON CONFLICT DO NOTHING"
    connection.execute(query, [index, miner_id, data])
