"""gtime checkpoint, gtime anchor, gtime export"""

import sys
from pathlib import Path

from .. import files
from . import output, trusting
from .arguments import Arguments, Commands, do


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


def _checkpoint(arguments: Arguments) -> None:
    from ..trust import operations

    since = trusting.kept_checkpoint(arguments.since) if arguments.since else None
    checkpoint = do(arguments, operations.GetCheckpoint, since=since)
    if arguments.output:
        files.write(arguments.output, checkpoint.note.encode())
    if arguments.json:
        output.print_json(checkpoint)
    elif not arguments.output:
        sys.stdout.buffer.write(checkpoint.note.encode())


def _anchor(arguments: Arguments) -> None:
    from ..inputs.text import read_text
    from ..trust import operations

    key = read_text(arguments.account_key, 1024)
    output.print_result(
        arguments.json, vars(do(arguments, operations.PublishAnchor, account_key=key))
    )


def _export(arguments: Arguments) -> None:
    from ..trust import operations

    blocks = do(arguments, operations.ExportLedger)
    output.print_result(arguments.json, {"file": str(arguments.output), "blocks": blocks})
