# pragma version ~=0.4.3
"""
@title GTIME anchor
@notice Holds the latest checkpoint of one ledger: the size and root of its RFC 6962 tree of block
        hashes. It takes a new one only from its owner, and only with a proof that it extends the
        last, so whoever reads the latest has checked them all.
"""

event Anchored:
    size: uint64
    root: bytes32

owner: public(address)
size: public(uint64)
root: public(bytes32)


@deploy
def __init__():
    self.owner = msg.sender


@external
def anchor(size: uint64, root: bytes32, proof: DynArray[bytes32, 65]):
    assert msg.sender == self.owner, "not the owner"
    assert size > self.size, "not larger"
    if self.size != 0:
        assert self._extends(size, root, proof), "not consistent"
    self.size = size
    self.root = root
    log Anchored(size=size, root=root)


@view
def _extends(size: uint64, root: bytes32, proof: DynArray[bytes32, 65]) -> bool:
    # RFC 9162, section 2.1.4.2
    index: uint64 = self.size - 1
    last: uint64 = size - 1
    for _: uint256 in range(64):
        if index % 2 == 0:
            break
        index //= 2
        last //= 2

    # An old tree whose size is a power of two is itself the node to start from.
    started: bool = index == 0
    old: bytes32 = self.root
    new: bytes32 = old
    for node: bytes32 in proof:
        if not started:
            started = True
            old = node
            new = node
            continue
        if last == 0:
            return False
        if index % 2 == 1 or index == last:
            old = sha256(concat(0x01, node, old))
            new = sha256(concat(0x01, node, new))
            for _: uint256 in range(64):
                if index % 2 == 1 or index == 0:
                    break
                index //= 2
                last //= 2
        else:
            new = sha256(concat(0x01, new, node))
        index //= 2
        last //= 2
    return last == 0 and old == self.root and new == root
