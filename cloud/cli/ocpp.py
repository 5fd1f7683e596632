"""gtime ocpp"""

from ..ocpp import operations
from . import output
from .arguments import Arguments, Commands, do


def register(commands: Commands) -> None:
    group = Commands(commands.listed("ocpp"))
    add = group.add("add", "enter a station, and show its login", _add)
    add.add_argument("id", metavar="ID", help="the identity that the charger is set to")
    add.add_argument(
        "--connectors", type=int, default=1, metavar="N", help="how many it has (default: 1)"
    )
    add.add_argument(
        "--meter-key",
        action="append",
        default=[],
        metavar="KEY",
        help="the OCMF meter's public key, in hex, base64 or PEM; once, or once per connector",
    )
    group.add("list", "list the connectors and their status", _list)
    password = group.add("password", "replace a station's password", _password)
    revoke = group.add("revoke", "refuse a station from now on", _revoke)
    for parser in (password, revoke):
        parser.add_argument("id", metavar="ID", help="the station")
    start = group.add("start", "ask a connector to start charging", _start)
    start.add_argument(
        "--account", metavar="ACCOUNT", help="who pays (default: who booked it, else its owner)"
    )
    stop = group.add("stop", "ask a connector to stop charging", _stop)
    for parser in (start, stop):
        parser.add_argument("point", metavar="POINT", help="from `gtime ocpp list`")
    tags = group.group("tag", "say which cards may charge")
    allow = tags.add("add", "give a card to an account", _add_tag)
    allow.add_argument("tag", metavar="TAG", help="its id, as the charger sends it")
    allow.add_argument("--account", required=True, metavar="ACCOUNT", help="who pays")
    allow.add_argument("--group", help="cards of a group share their owners' chargers")
    block = tags.add("block", "refuse a card from now on", _block_tag)
    block.add_argument("tag", metavar="TAG", help="its id, as the charger sends it")
    block.add_argument("--account", metavar="ACCOUNT", help="only if it is this account's")


def _add(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, operations.AddStation)))


def _password(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, operations.ReplacePassword)))


def _revoke(arguments: Arguments) -> None:
    do(arguments, operations.RevokeStation)
    output.print_result(arguments.json, {"station": arguments.id, "revoked": True})


def _list(arguments: Arguments) -> None:
    rows = map(vars, do(arguments, operations.ListConnectors))
    shown = ("point", "state", "version", "status", "in_transaction", "stray_messages")
    output.print_rows(arguments.json, rows, {key: output.title(key) for key in shown})


def _start(arguments: Arguments) -> None:
    answer = do(arguments, operations.RemoteStart)
    output.print_result(arguments.json, {"point": arguments.point, "answer": answer})


def _stop(arguments: Arguments) -> None:
    answer = do(arguments, operations.RemoteStop)
    output.print_result(arguments.json, {"point": arguments.point, "answer": answer})


def _add_tag(arguments: Arguments) -> None:
    do(arguments, operations.AddTag)
    output.print_result(arguments.json, {"account": arguments.account, "blocked": False})


def _block_tag(arguments: Arguments) -> None:
    account = do(arguments, operations.BlockTag)
    output.print_result(arguments.json, {"account": account, "blocked": True})
