"""gtime broker"""

from pathlib import Path

from . import output
from .arguments import Arguments, Commands, do


def register(commands: Commands) -> None:
    group = commands.group("broker", "set up a Mosquitto of your own")
    prepare = group.add(
        "prepare", "write its certificate and first login, and set the home to use it", _prepare
    )
    prepare.add_argument("folder", type=Path, metavar="DIR", help="where to put the broker's files")
    prepare.add_argument(
        "address", metavar="ADDRESS", help="HOST[:PORT], as devices and services reach the broker"
    )


def _prepare(arguments: Arguments) -> None:
    from ..stack.operations import PrepareBroker

    url = do(arguments, PrepareBroker)
    if arguments.json:
        output.print_json({"folder": str(arguments.folder), "broker": url})
    else:
        print(f"Give {arguments.folder} to Mosquitto's user. `gtime up` will use {url}.")
