"""Makes the proof of one record."""

from ..errors import InputError
from ..ledger import plausibility, seals, tables
from ..ledger.rows import Device
from ..ledger.schema import Connection, scalar
from ..ledger.store import Ledger
from ..records import envelope, merkle
from ..records.proof import Inclusion, Miner, Proof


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
    if position >= tables.load_tip(connection).first:
        ledger.cut_blocks()
    seals.wait_until_final(connection, patience_s, _block_of(connection, position)[0])
    enrolment, record = _include(connection, device.position), _include(connection, position)
    sealers = [envelope.parse(seal).signer for seal in enrolment.seals + record.seals]
    miners = connection.execute(
        "SELECT name, public_key FROM devices WHERE id = ANY(%b) ORDER BY position", [sealers]
    )
    (founding_key, _), *later = connection.execute(
        "SELECT public_key, body FROM ledger_keys JOIN entries USING (position) ORDER BY position"
    )
    flags = scalar(connection, "SELECT flags FROM flagged WHERE position = %s", position)
    proof = Proof(
        founding_key,
        [succession for _, succession in later],
        [Miner(*miner) for miner in miners],
        enrolment,
        record,
        plausibility.names(flags or 0),
    )
    return proof.sign(ledger.private_key(later[-1][0] if later else founding_key)).raw


def _block_of(connection: Connection, position: int) -> tuple[int, int, int, bytes]:
    query = (
        "SELECT index, first, count, header FROM blocks"
        " WHERE first <= %s ORDER BY first DESC LIMIT 1"
    )
    ((index, first, count, header),) = connection.execute(query, [position])
    return index, first, count, header


def _include(connection: Connection, position: int) -> Inclusion:
    index, first, count, header = _block_of(connection, position)
    bodies = tables.load_bodies(connection, first, count)
    return Inclusion(
        bodies[position - first],
        position,
        merkle.inclusion_proof([merkle.leaf_hash(body) for body in bodies], position - first),
        header,
        seals.of_block(connection, index),
        scalar(connection, "SELECT quorum FROM block_finality WHERE index = %s", index),
        seals.rule_at(connection, first + count).work_bits,
    )
