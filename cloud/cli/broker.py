"""gtime broker"""

from pathlib import Path

from ..stack.operations import PrepareBroker
from . import output
from .arguments import Arguments, Commands, do


def register(commands: Commands) -> None:
    group = Commands(commands.listed("broker"))
    prepare = group.add(
        "prepare", "write its certificate and first login, and set the home to use it", _prepare
    )
    prepare.add_argument("folder", type=Path, metavar="DIR", help="where to put the broker's files")
    prepare.add_argument(
        "address", metavar="ADDRESS", help="HOST[:PORT], as devices and services reach the broker"
    )


def _prepare(arguments: Arguments) -> None:
    url = do(arguments, PrepareBroker)
    output.print_either(
        arguments.json,
        {"folder": str(arguments.folder), "broker": url},
        f"Give {arguments.folder} to Mosquitto's user. `gtime up` will use {url}.",
    )
