"""The tree of all block hashes, which checkpoints and anchors are about."""

from ..errors import GtimeError
from ..ledger import tables
from ..ledger.schema import Connection
from ..records import envelope, merkle, statement
from ..records.checkpoint import Anchor, Checkpoint, Verifier


class BlockTree:
    def __init__(self, connection: Connection) -> None:
        hashes = connection.execute("SELECT hash FROM blocks ORDER BY index", binary=True)
        self._leaves = [merkle.leaf_hash(block_hash) for (block_hash,) in hashes]
        self.verifier = verifier_of(connection)
        self.checkpoint = Checkpoint(
            self.verifier.name, len(self._leaves), merkle.root(self._leaves)
        )

    def extension_of(self, old: Anchor) -> list[bytes]:
        """Prove that the tree extends an earlier one, or fail if it does not."""
        if old.size > len(self._leaves) or merkle.root(self._leaves[: old.size]) != old.root:
            raise GtimeError(
                f"This ledger does not extend {old.name}: blocks were changed or lost."
            )
        return merkle.consistency_proof(self._leaves, old.size) if old.size else []


def verifier_of(connection: Connection) -> Verifier:
    for body in tables.load_bodies(connection, 0, 1):
        genesis = statement.parse(envelope.parse(body), statement.Genesis)
        return Verifier(genesis.origin, genesis.checkpoint_key)
    raise GtimeError("The database holds no ledger. Start `gtime up` to make or restore it.")
