"""When a seal counts."""

from collections.abc import Mapping
from dataclasses import dataclass

from . import envelope, statement
from .encoding import MalformedError

DEFAULT_WORK_BITS = 12


@dataclass(frozen=True)
class Pins:
    """Miners whose keys a verifier got from the miners themselves, and how many must agree."""

    keys: frozenset[bytes] = frozenset()
    quorum: int = 0


def check(
    data: bytes, index: int, block_hash: bytes, work_bits: int, miners: Mapping[bytes, bytes]
) -> bytes:
    """Return the id of the miner that sealed this block. `miners` maps ids to public keys."""
    signed = envelope.parse(data)
    seal = statement.parse(signed, statement.Seal)
    name = f"the seal of miner {signed.signer.hex()}"
    if seal.miner not in miners or not signed.is_signed_by(miners[seal.miner]):
        raise MalformedError(f"{name} is not signed by a known miner")
    if (seal.index, seal.block) != (index, block_hash):
        raise MalformedError(f"{name} is for another block")
    if not seal.meets(work_bits):
        raise MalformedError(f"{name} lacks its proof of work")
    return seal.miner
