"""RFC 6962 Merkle trees, with the inclusion and consistency proofs of RFC 9162, section 2.1."""

from collections.abc import Sequence
from functools import reduce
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


def inclusion_proof(leaves: Sequence[bytes], index: int) -> list[bytes]:
    if len(leaves) == 1:
        return []
    split = _left_size(len(leaves))
    if index < split:
        return [*inclusion_proof(leaves[:split], index), root(leaves[split:])]
    return [*inclusion_proof(leaves[split:], index - split), root(leaves[:split])]


def consistency_proof(leaves: Sequence[bytes], old_size: int, *, whole: bool = True) -> list[bytes]:
    """Prove that the tree extends its first `old_size` leaves, of which there must be some."""
    if old_size == len(leaves):
        return [] if whole else [root(leaves)]
    split = _left_size(len(leaves))
    if old_size <= split:
        return [*consistency_proof(leaves[:split], old_size, whole=whole), root(leaves[split:])]
    return [*consistency_proof(leaves[split:], old_size - split, whole=False), root(leaves[:split])]


def is_included(
    leaf: bytes, index: int, size: int, proof: Sequence[bytes], tree_root: bytes
) -> bool:
    if not 0 <= index < size or len(leaf) != sha256().digest_size:
        return False
    roots = _climb(leaf, index, size - 1, proof)
    return roots is not None and roots[1] == tree_root


def is_consistent(
    old_size: int, old_root: bytes, new_size: int, new_root: bytes, proof: Sequence[bytes]
) -> bool:
    if not 0 < old_size <= new_size:
        return False
    if old_size == new_size or not proof:
        return not proof and (old_size, old_root) == (new_size, new_root)
    start, *rest = [old_root, *proof] if old_size.bit_count() == 1 else proof
    index, last = old_size - 1, new_size - 1
    while index % 2:
        index, last = index // 2, last // 2
    return _climb(start, index, last, rest) == (old_root, new_root)


class Frontier:
    """The root of a growing tree, in logarithmic memory."""

    def __init__(self) -> None:
        self.size = 0
        self._peaks: list[bytes] = []

    def add(self, leaf: bytes) -> None:
        self._peaks.append(leaf)
        self.size += 1
        while len(self._peaks) > self.size.bit_count():
            self._peaks[-2:] = [node_hash(*self._peaks[-2:])]

    def root(self) -> bytes:
        if not self._peaks:
            return root([])
        return reduce(lambda right, left: node_hash(left, right), reversed(self._peaks))


def _left_size(size: int) -> int:
    return 1 << (size - 1).bit_length() - 1


def _climb(
    node: bytes, index: int, last: int, proof: Sequence[bytes]
) -> tuple[bytes, bytes] | None:
    """Return the roots of the tree up to the node and of the whole tree, if the path fits."""
    old = new = node
    for sibling in proof:
        if last == 0:
            return None
        if index % 2 or index == last:
            old, new = node_hash(sibling, old), node_hash(sibling, new)
            while index and not index % 2:
                index, last = index // 2, last // 2
        else:
            new = node_hash(new, sibling)
        index, last = index // 2, last // 2
    return None if last else (old, new)
