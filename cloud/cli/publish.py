"""gtime checkpoint, gtime anchor, gtime export, gtime restore"""

import sys
from pathlib import Path

from . import output, trusting
from .arguments import Arguments, Commands, home_of, ledger_of


def register(commands: Commands) -> None:
    checkpoint = commands.add(
        "checkpoint", "print a signed note of the history so far, for others to keep", _checkpoint
    )
    checkpoint.add_argument(
        "--since", type=Path, metavar="CHECKPOINT", help="prove that it extends this earlier one"
    )
    checkpoint.add_argument("--output", type=Path, metavar="FILE", help="write it here instead")
    anchor = commands.add("anchor", "publish a checkpoint on Ethereum, which costs gas", _anchor)
    anchor.add_argument("--rpc", required=True, metavar="URL", help="an Ethereum node")
    anchor.add_argument(
        "--account-key",
        type=Path,
        required=True,
        metavar="FILE",
        help="the paying account's key, in hexadecimal",
    )
    anchor.add_argument(
        "--contract",
        metavar="ADDRESS",
        help="the anchor contract (default: the one used last, else a new one)",
    )
    export = commands.add(
        "export", "write the whole ledger to one file that can be audited alone", _export
    )
    export.add_argument(
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="where to write it; it holds everybody's readings",
    )
    restore = commands.add("restore", "fill a home from a file that `gtime export` wrote", _restore)
    restore.add_argument("file", type=Path, metavar="FILE", help="the export")


def _checkpoint(arguments: Arguments) -> None:
    from .. import files
    from ..records.checkpoint import write_extension
    from ..trust.checkpoints import BlockTree

    with ledger_of(arguments, for_writing=True) as ledger:
        ledger.cut_blocks()
        tree = BlockTree(ledger.connection)
    text = tree.checkpoint.sign(home_of(arguments).checkpoint_key())
    if arguments.since:
        old = trusting.kept_checkpoint(arguments.since)
        proof = tree.extension_of(old)
        text = write_extension(old.size, proof, text)
    if arguments.output:
        files.write(arguments.output, text.encode())
    if arguments.json:
        output.print_json(
            {"blocks": tree.checkpoint.size, "root": tree.checkpoint.root.hex(), "note": text}
        )
    elif not arguments.output:
        sys.stdout.buffer.write(text.encode())


def _anchor(arguments: Arguments) -> None:
    from ..inputs.text import read_text
    from ..trust import ethereum
    from ..trust.checkpoints import BlockTree

    home = home_of(arguments)
    account = ethereum.account_from(read_text(arguments.account_key, 1024))
    with ledger_of(arguments, for_writing=True) as ledger:
        ledger.cut_blocks()
        tree = BlockTree(ledger.connection)
    with ethereum.node(arguments.rpc) as web3:
        address, gas = arguments.contract or home.settings().get("anchor"), 0
        if address is None:
            output.note("Deploying the anchor contract")
            address, gas = ethereum.deploy(web3, account)
        contract = ethereum.Contract(web3, address)
        home.remember(anchor=contract.address)
        old, new = contract.latest(), tree.checkpoint
        proof = tree.extension_of(old) if old.size else []
        if new.size > old.size:
            output.note(f"Anchoring {new.size:,} blocks")
            gas += contract.publish(account, new.size, new.root, proof)
    output.print_result(
        arguments.json, {"contract": contract.address, "blocks": new.size, "gas": gas}
    )


def _export(arguments: Arguments) -> None:
    from ..ledger import seals
    from ..trust.export import export

    with ledger_of(arguments, for_writing=True) as ledger:
        ledger.cut_blocks()
        if not seals.wait_until_final(ledger.connection, trusting.patience_s(arguments)):
            output.note("The newest block is not final. It is exported with the seals that it has.")
        with output.progress("Exporting", "entries") as progress:
            blocks = export(ledger, arguments.output, progress)
    output.print_result(arguments.json, {"file": str(arguments.output), "blocks": blocks})


def _restore(arguments: Arguments) -> None:
    from ..ledger import seals
    from ..ledger.archive import Archive
    from ..trust.export import unpack

    home = home_of(arguments)
    with output.progress("Checking", "entries") as progress:
        blocks = unpack(arguments.file, Archive(home.archive), progress)
    home.create(signing=False)
    output.note("Filling the database")
    with ledger_of(arguments) as ledger:
        ledger.catch_up()
        seals.restore(ledger)
    output.print_result(arguments.json, {"home": str(home.path), "blocks": blocks})
