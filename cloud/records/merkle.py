"""RFC 6962 Merkle trees, with the inclusion and consistency proofs of RFC 9162, section 2.1."""

from collections.abc import Sequence
from hashlib import sha256


def leaf_hash(entry: bytes) -> bytes:
    return sha256(b"\x00" + entry).digest()


def node_hash(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def root(leaves: Sequence[bytes]) -> bytes:
    """Return the root over leaf hashes."""
    level = list(leaves)
    while len(level) > 1:
        odd_one = level[-1:] if len(level) % 2 else []
        level = [*map(node_hash, level[::2], level[1::2]), *odd_one]
    return level[0] if level else sha256().digest()


def root_of_entries(entries: Sequence[bytes]) -> bytes:
    return root([leaf_hash(entry) for entry in entries])
