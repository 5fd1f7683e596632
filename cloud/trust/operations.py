"""The ledger's keys, blocks, checkpoints, anchors and exports."""

from dataclasses import dataclass
from pathlib import Path

from ..accounts.rights import ANYONE, AT_CONSOLE
from ..accounts.scope import Operation, Scope
from ..common import paging
from ..common.paging import Page
from ..errors import NotFoundError
from ..ledger import seals, tables
from ..ledger.archive import Archive
from ..ledger.history import LAST_POSITION
from ..records.checkpoint import Anchor, write_extension
from . import blocks, export
from .blocks import Block
from .checkpoints import BlockTree, verifier_of


@dataclass(frozen=True)
class Note:
    blocks: int
    root: str
    note: str


@dataclass(frozen=True)
class Anchored:
    contract: str
    blocks: int
    gas: int


class GetKey(Operation[bytes], roles=ANYONE):
    """Returns the ledger's public key in force."""

    def run(self, scope: Scope) -> bytes:
        if scope.at_console:  # A home knows it before its ledger is founded.
            return scope.home.ledger_key().public_key
        return tables.load_key(scope.connection, LAST_POSITION) or b""


class ReplaceKey(Operation[None], roles=AT_CONSOLE):
    def run(self, scope: Scope) -> None:
        with scope.writable.writing() as writer:
            writer.replace_key(scope.home.make_next_key())
        scope.prepare(scope.ledger)  # The home takes up the key that the ledger now names.


class GetCheckpointKey(Operation[str], roles=ANYONE):
    def run(self, scope: Scope) -> str:
        return str(verifier_of(scope.connection))


class ListBlocks(Operation[Page[Block]], roles=ANYONE):
    limit: int
    after: int = LAST_POSITION

    def run(self, scope: Scope) -> Page[Block]:
        newest = blocks.newest(scope.connection, self.after, self.limit + 1)
        return paging.page(newest, self.limit, lambda block: block.index)


class GetBlock(Operation[Block], roles=ANYONE):
    index: int

    def run(self, scope: Scope) -> Block:
        for block in blocks.newest(scope.connection, self.index + 1, 1):
            if block.index == self.index:
                return block
        raise NotFoundError(f"There is no block {self.index} yet.")


class GetCheckpoint(Operation[Note], roles=ANYONE):
    """A command first cuts a block of what is in none."""

    since: Anchor | None = None

    def run(self, scope: Scope) -> Note:
        if scope.at_console:
            scope.writable.cut_blocks()
        tree = BlockTree(scope.connection)
        note = tree.checkpoint.sign(scope.home.checkpoint_key())
        if self.since:
            note = write_extension(self.since.size, tree.extension_of(self.since), note)
        return Note(tree.checkpoint.size, tree.checkpoint.root.hex(), note)


class PublishAnchor(Operation[Anchored], roles=AT_CONSOLE):
    rpc: str
    account_key: str
    contract: str | None = None

    def run(self, scope: Scope) -> Anchored:
        from . import ethereum

        account = ethereum.account_from(self.account_key)
        scope.writable.cut_blocks()
        tree = BlockTree(scope.connection)
        with ethereum.node(self.rpc) as web3:
            address, gas = self.contract or scope.home.settings().get("anchor"), 0
            if address is None:
                scope.note("Deploying the anchor contract")
                address, gas = ethereum.deploy(web3, account)
            contract = ethereum.Contract(web3, address)
            scope.home.remember(anchor=contract.address)
            old, new = contract.latest(), tree.checkpoint
            proof = tree.extension_of(old) if old.size else []
            if new.size > old.size:
                scope.note(f"Anchoring {new.size:,} blocks")
                gas += contract.publish(account, new.size, new.root, proof)
        return Anchored(contract.address, new.size, gas)


class ExportLedger(Operation[int], roles=AT_CONSOLE):
    """Returns the number of blocks."""

    output: Path

    def run(self, scope: Scope) -> int:
        scope.writable.cut_blocks()
        if not seals.wait_until_final(scope.connection, scope.patience_s):
            scope.note("The newest block is not final. It is exported with the seals that it has.")
        with scope.progress("Exporting", "entries") as progress:
            return export.export(scope.ledger, self.output, progress)


class RestoreExport(Operation[int], roles=AT_CONSOLE):
    """Returns the number of blocks. It may found a home, which then cannot sign."""

    file: Path

    def run(self, scope: Scope) -> int:
        with scope.progress("Checking", "entries") as progress:
            count = export.unpack(self.file, Archive(scope.home.archive), progress)
        scope.home.create(signing=False)
        scope.note("Filling the database")
        scope.ledger.catch_up()
        seals.restore(scope.ledger)
        return count
