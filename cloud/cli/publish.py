"""gtime checkpoint, gtime anchor, gtime export"""

import sys
from pathlib import Path

from .. import files
from ..inputs.text import read_text
from ..trust import operations
from . import output, trusting
from .arguments import Arguments, Commands, do


def register(commands: Commands) -> None:
    checkpoint = commands.listed("checkpoint", _checkpoint)
    checkpoint.add_argument(
        "--since", type=Path, metavar="CHECKPOINT", help="prove that it extends this earlier one"
    )
    checkpoint.add_argument("--output", type=Path, metavar="FILE", help="write it here instead")
    anchor = commands.listed("anchor", _anchor)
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
    export = commands.listed("export", _export)
    export.add_argument(
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="where to write it; it holds everybody's readings",
    )


def _checkpoint(arguments: Arguments) -> None:
    since = trusting.kept_checkpoint(arguments.since) if arguments.since else None
    checkpoint = do(arguments, operations.GetCheckpoint, since=since)
    if arguments.output:
        files.write(arguments.output, checkpoint.note.encode())
    if arguments.json:
        output.print_json(checkpoint)
    elif not arguments.output:
        sys.stdout.buffer.write(checkpoint.note.encode())


def _anchor(arguments: Arguments) -> None:
    key = read_text(arguments.account_key, 1024)
    output.print_result(
        arguments.json, vars(do(arguments, operations.PublishAnchor, account_key=key))
    )


def _export(arguments: Arguments) -> None:
    blocks = do(arguments, operations.ExportLedger)
    output.print_result(arguments.json, {"file": str(arguments.output), "blocks": blocks})
