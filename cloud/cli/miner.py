"""gtime miner"""

import json
import os
from pathlib import Path

from ..errors import InputError
from . import output
from .arguments import Arguments, Commands, add_broker_ca, do

_LOGIN_KEYS = ("device_id", "link_key", "username", "password", "ledger_key")


def register(commands: Commands) -> None:
    miner = Commands(commands.listed("miner"))
    init = miner.add("init", "make a miner's key in a folder, and print its public half", _init)
    run = miner.add("run", "run the miner in a folder until stopped", _run)
    for parser in (init, run):
        parser.add_argument("folder", type=Path, metavar="DIR", help="holds its key and its head")
    run.add_argument(
        "--login",
        type=Path,
        metavar="FILE",
        help="the first time: what `gtime device add --json` printed",
    )
    run.add_argument("--broker", metavar="URL", help="the first time: the ledger's broker")
    add_broker_ca(run)
    quorum = miner.add("quorum", "show or set the number of seals that make a block final", _quorum)
    choice = quorum.add_mutually_exclusive_group()
    choice.add_argument("seals", nargs="?", type=int, metavar="N", help="a fixed number")
    choice.add_argument(
        "--majority", action="store_true", help="follow the miners' number, as at first"
    )
    quorum.add_argument(
        "--work-bits",
        type=int,
        metavar="N",
        help="the zero bits of a seal's proof of work (at first 12)",
    )


def _init(arguments: Arguments) -> None:
    from ..fleet import flash

    output.print_public_key(arguments.json, flash.device_key(arguments.folder).public_key)


def _run(arguments: Arguments) -> None:
    from ..common import micropython
    from ..stack import miners

    folder = arguments.folder.resolve()
    if not (folder / "key").exists():
        raise InputError(f"{folder} has no key. Make one with `gtime miner init`.")
    given = arguments.login or arguments.broker or arguments.broker_ca
    if given or not (folder / "settings.json").exists():
        _configure(arguments)
    os.umask(0o077)
    command = miners.command(folder)
    os.execve(command[0], command, micropython.environment())


def _configure(arguments: Arguments) -> None:
    from ..fleet import flash
    from ..inputs.broker import Address, read_ca
    from ..inputs.text import read_text

    if not (arguments.login and arguments.broker):
        raise InputError("To set a miner up, give both --login and --broker.")
    try:
        printed = json.loads(read_text(arguments.login, 2**16))
        login = {name: str(printed[name]) for name in _LOGIN_KEYS}
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{arguments.login} is not from `gtime device add --kind miner --json`."
        ) from None
    if login["device_id"] != flash.device_key(arguments.folder).id.hex():
        raise InputError(
            f"{arguments.login} is for another key than the one in {arguments.folder}."
        )
    settings = {"role": "miner", "ledger_key": login["ledger_key"]}
    ca = read_ca(arguments.broker_ca) if arguments.broker_ca else None
    flash.configure(arguments.folder, login, Address.parse(arguments.broker, ca), settings)


def _quorum(arguments: Arguments) -> None:
    from ..fleet.operations.devices import SetQuorum

    output.print_result(arguments.json, vars(do(arguments, SetQuorum)))
