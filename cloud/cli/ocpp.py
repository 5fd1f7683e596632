"""gtime ocpp"""

from typing import TYPE_CHECKING

from ..errors import GtimeError, InputError
from . import output
from .arguments import Arguments, Commands, between, home_of, ledger_of

if TYPE_CHECKING:
    from ..ledger.store import Ledger
    from ..records.filings.ocpp import Station


def register(commands: Commands) -> None:
    group = commands.group("ocpp", "connect other makers' chargers over OCPP 1.6J or 2.0.1")
    add = group.add("add", "enter a station, and show its login", _add)
    add.add_argument("id", metavar="ID", help="the identity that the charger is set to")
    add.add_argument(
        "--connectors",
        type=between(int, 1, 64),
        default=1,
        metavar="N",
        help="how many it has (default: 1)",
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
    allow.add_argument("--group", default="", help="cards of a group share their owners' chargers")
    block = tags.add("block", "refuse a card from now on", _block_tag)
    block.add_argument("tag", metavar="TAG", help="its id, as the charger sends it")
    block.add_argument("--account", metavar="ACCOUNT", help="only if it is this account's")


def _add(arguments: Arguments) -> None:
    from ..charging.central import stations
    from ..ocmf import keys

    meter_keys = list(map(keys.parse, arguments.meter_key))
    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        station = stations.add(writer, arguments.id, arguments.connectors, meter_keys)
    _print_login(arguments, station)


def _password(arguments: Arguments) -> None:
    from ..charging.central import stations

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        station = stations.replace_password(writer, arguments.id)
    _print_login(arguments, station)


def _print_login(arguments: Arguments, station: "Station") -> None:
    from ..charging.central import stations

    output.print_result(
        arguments.json,
        {
            "station": station.subject,
            "path": f"/ocpp/{station.subject}",
            "password": stations.password(home_of(arguments).credentials(), station),
            "points": station.points,
        },
    )


def _revoke(arguments: Arguments) -> None:
    from ..charging.central import stations

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        stations.revoke(writer, arguments.id)
    output.print_result(arguments.json, {"station": arguments.id, "revoked": True})


def _list(arguments: Arguments) -> None:
    from ..charging.central import stations
    from ..ledger.filings import Past

    with ledger_of(arguments) as ledger:
        rows = stations.describe(Past(ledger.connection))
    shown = ("point", "state", "version", "status", "in_transaction", "stray_messages")
    output.print_rows(arguments.json, rows, {key: output.title(key) for key in shown})


def _start(arguments: Arguments) -> None:
    from ..charging.central import requests, tags
    from ..ledger import points
    from ..ledger.filings import Past

    point = arguments.point
    with ledger_of(arguments, for_writing=True) as ledger:
        _require_online(ledger, point)
        past, now = Past(ledger.connection), int(ledger.now())
        if account := arguments.account:
            home_of(arguments).accounts().require(account)
        if held := tags.booking(past, point, now):
            if account not in (None, held.filing.account):
                raise InputError(f"{point!r} is booked by {held.filing.account!r}.")
            account = held.filing.account
        account = account or points.owner(past, point, now, now + 1) or ""
        _await(arguments, ledger, requests.remote_start(ledger.connection, point, account))


def _stop(arguments: Arguments) -> None:
    from ..charging.central import requests

    with ledger_of(arguments, for_writing=True) as ledger:
        _require_online(ledger, arguments.point)
        _await(arguments, ledger, requests.remote_stop(ledger.connection, arguments.point))


def _require_online(ledger: "Ledger", point: str) -> None:
    from ..charging.central import stations
    from ..ledger.filings import Past

    name = stations.of_point(Past(ledger.connection), point).subject
    if not stations.is_online(ledger.connection, name):
        raise GtimeError(f"The station {name!r} is not connected. See `gtime ocpp list`.")


def _await(arguments: Arguments, ledger: "Ledger", request: int) -> None:
    from ..charging.central import requests

    answer = requests.wait(ledger.connection, request)
    if answer != requests.ACCEPTED:
        raise GtimeError(f"{arguments.point!r} did not do it: {answer}. See `gtime ocpp list`.")
    output.print_result(arguments.json, {"point": arguments.point, "answer": answer})


def _add_tag(arguments: Arguments) -> None:
    from ..charging.central import tags

    home = home_of(arguments)
    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        home.accounts().require(arguments.account)
        tags.add(writer, home.credentials(), arguments.tag, arguments.account, arguments.group)
    output.print_result(arguments.json, {"account": arguments.account, "blocked": False})


def _block_tag(arguments: Arguments) -> None:
    from ..charging.central import tags

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        credentials = home_of(arguments).credentials()
        account = tags.block(writer, credentials, arguments.tag, arguments.account)
    output.print_result(arguments.json, {"account": account, "blocked": True})
