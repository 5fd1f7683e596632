"""Makes the proof of one record, and dossiers of several entries."""

from collections.abc import Sequence
from functools import cache

from ..errors import InputError
from ..ledger import plausibility, review, seals, tables
from ..ledger.plausibility import Flag
from ..ledger.rows import Device
from ..ledger.schema import Connection, scalar
from ..ledger.store import Ledger
from ..records import envelope, merkle
from ..records.dossier import Dossier
from ..records.proof import Inclusion, Miner, Proof
from ..records.record import Kind


def prove(ledger: Ledger, device: Device, sequence: int, patience_s: float = 0) -> bytes:
    """Cut a block if the record is in none yet, and give miners `patience_s` to make it final."""
    connection = ledger.connection
    query = "SELECT position FROM entries WHERE device = %s AND sequence = %s"
    position = scalar(connection, query, device.position, sequence)
    if position is None:
        raise InputError(
            f"The ledger has no record {sequence} of {device.name!r} ({device.id.hex()}). "
            "See `gtime device report`."
        )
    enrolment, record = _include_all(ledger, [device.position, position], patience_s)
    vouching = _vouching(connection, [enrolment, record])
    proof = Proof(*vouching, enrolment, record, _flags(ledger, position))
    return proof.sign(ledger.current_key()).raw


def dossier(ledger: Ledger, positions: Sequence[int], patience_s: float = 0) -> bytes:
    """Prove entries, with the enrolments behind those that are records."""
    query = "SELECT DISTINCT device FROM entries WHERE position = ANY(%s) AND device IS NOT NULL"
    devices = [device for (device,) in ledger.connection.execute(query, [list(positions)])]
    entries = _include_all(ledger, [*positions, *devices], patience_s)
    return Dossier(*_vouching(ledger.connection, entries), entries).sign(ledger.current_key()).raw


def _flags(ledger: Ledger, position: int) -> list[str]:
    """A reading is judged by all that is known now."""
    flags = (
        scalar(ledger.connection, "SELECT flags FROM flagged WHERE position = %s", position) or 0
    )
    history = ledger.history()
    signed = history.record(position)
    if signed.kind != Kind.READING or flags & (Flag.FOREIGN_POINT | Flag.UNDATED | Flag.TIME_AHEAD):
        return plausibility.names(flags)
    return review.of_period(history, signed.point, signed.time, signed.time).flags(position, flags)


def _vouching(
    connection: Connection, entries: list[Inclusion]
) -> tuple[bytes, list[bytes], list[Miner]]:
    sealers = [envelope.parse(seal).signer for entry in entries for seal in entry.seals]
    miners = connection.execute(
        "SELECT name, public_key FROM devices WHERE id = ANY(%b) ORDER BY position", [sealers]
    )
    (founding_key, _), *later = connection.execute(
        "SELECT public_key, body FROM ledger_keys JOIN entries USING (position) ORDER BY position"
    )
    return founding_key, [succession for _, succession in later], [Miner(*row) for row in miners]


def _include_all(ledger: Ledger, positions: list[int], patience_s: float) -> list[Inclusion]:
    connection, newest = ledger.connection, max(positions)
    if newest >= tables.load_tip(connection).first:
        ledger.cut_blocks()
    seals.wait_until_final(connection, patience_s, _block_of(connection, newest)[0])

    @cache
    def leaves(first: int, count: int) -> list[bytes]:
        return list(map(merkle.leaf_hash, tables.load_bodies(connection, first, count)))

    def include(position: int) -> Inclusion:
        index, first, count, header = _block_of(connection, position)
        return Inclusion(
            tables.load_bodies(connection, position, 1)[0],
            position,
            merkle.inclusion_proof(leaves(first, count), position - first),
            header,
            seals.of_block(connection, index),
            scalar(connection, "SELECT quorum FROM block_finality WHERE index = %s", index),
            seals.rule_at(connection, first + count).work_bits,
        )

    return list(map(include, positions))


def _block_of(connection: Connection, position: int) -> tuple[int, int, int, bytes]:
    query = (
        "SELECT index, first, count, header FROM blocks"
        " WHERE first <= %s ORDER BY first DESC LIMIT 1"
    )
    ((index, first, count, header),) = connection.execute(query, [position])
    return index, first, count, header
