"""gtime backup, gtime restore"""

from pathlib import Path

from ..stack.operations import BackUp, RestoreBackup
from ..trust.operations import RestoreExport
from . import audit, output
from .arguments import Arguments, Commands, do, home_of


def register(commands: Commands) -> None:
    backup = commands.listed("backup", _backup)
    backup.add_argument(
        "folder", type=Path, metavar="DIR", help="on another disk; it will hold every secret"
    )
    restore = commands.listed("restore", _restore)
    restore.add_argument(
        "file", type=Path, metavar="SOURCE", help="what `gtime backup` or `gtime export` wrote"
    )


def _backup(arguments: Arguments) -> None:
    blocks = do(arguments, BackUp)
    output.print_either(
        arguments.json,
        {"folder": str(arguments.folder), "blocks": blocks},
        f"{arguments.folder} holds {blocks:,} blocks.",
    )


def _restore(arguments: Arguments) -> int:
    if arguments.file.is_dir():
        return audit.show(do(arguments, RestoreBackup, folder=arguments.file), arguments)
    blocks = do(arguments, RestoreExport)
    output.print_result(arguments.json, {"home": str(home_of(arguments).path), "blocks": blocks})
    return 0
