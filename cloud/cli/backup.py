"""gtime backup, gtime restore"""

from pathlib import Path

from . import audit, output
from .arguments import Arguments, Commands, do, home_of


def register(commands: Commands) -> None:
    backup = commands.add(
        "backup", "copy the keys, the settings and new blocks to a folder", _backup
    )
    backup.add_argument(
        "folder", type=Path, metavar="DIR", help="on another disk; it will hold every secret"
    )
    restore = commands.add("restore", "fill a home from a backup, or from an export", _restore)
    restore.add_argument(
        "file", type=Path, metavar="SOURCE", help="what `gtime backup` or `gtime export` wrote"
    )


def _backup(arguments: Arguments) -> None:
    from ..stack.operations import BackUp

    blocks = do(arguments, BackUp)
    if arguments.json:
        output.print_json({"folder": str(arguments.folder), "blocks": blocks})
    else:
        print(f"{arguments.folder} holds {blocks:,} blocks.")


def _restore(arguments: Arguments) -> int:
    from ..stack.operations import RestoreBackup
    from ..trust.operations import RestoreExport

    if arguments.file.is_dir():
        return audit.show(do(arguments, RestoreBackup, folder=arguments.file), arguments)
    blocks = do(arguments, RestoreExport)
    output.print_result(arguments.json, {"home": str(home_of(arguments).path), "blocks": blocks})
    return 0
