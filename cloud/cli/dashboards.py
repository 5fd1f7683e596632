"""gtime dashboards"""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from . import output
from .arguments import Arguments, Commands, home_of, ledger_of

if TYPE_CHECKING:
    from ..dashboards.source import Source
    from ..ledger.schema import Connection


def register(commands: Commands) -> None:
    group = commands.group("dashboards", "set up Grafana's data source, dashboards and alerts")
    push = group.add("push", "provision a running Grafana", _push)
    push.add_argument("--url", required=True, help="Grafana's address")
    push.add_argument("--token", help="a service account's token (default: GRAFANA_TOKEN)")
    export = group.add("export", "write Grafana's provisioning files", _export)
    export.add_argument(
        "folder",
        type=Path,
        nargs="?",
        default=Path("grafana"),
        metavar="DIR",
        help="where to write them (default: grafana)",
    )
    for parser in (push, export):
        parser.add_argument(
            "--database-address",
            metavar="HOST:PORT",
            help="the database as Grafana reaches it (default: as GTIME does)",
        )
        parser.add_argument(
            "--role",
            metavar="NAME",
            help="a database login of your own, whose password is in GTIME_READER_PASSWORD",
        )


def _push(arguments: Arguments) -> None:
    from ..dashboards import push
    from ..dashboards.export import PASSWORD_VARIABLE

    token = arguments.token or os.environ.get("GRAFANA_TOKEN", "")
    grafana = push.client(arguments.url, token.strip())
    own_password = os.environ.get(PASSWORD_VARIABLE, "")
    if arguments.role and not own_password:
        raise InputError(f"Put the password of the role {arguments.role!r} in {PASSWORD_VARIABLE}.")
    with ledger_of(arguments) as ledger:  # An embedded database runs only this long.
        source, password = _admit_reader(arguments, ledger.connection)
        done = push.provision(grafana, source, password or own_password)
        push.check_connection(grafana, source)
    if arguments.json:
        output.print_json({"role": source.role, **done})
    else:
        print(
            f"{len(done['dashboards'])} dashboards and {len(done['alert_rules'])} alert rules are "
            f"at {arguments.url.rstrip('/')}/dashboards/f/gtime"
        )


def _export(arguments: Arguments) -> None:
    from ..dashboards import export

    with ledger_of(arguments) as ledger:
        source, password = _admit_reader(arguments, ledger.connection)
    written = export.write(arguments.folder, source, password)
    if arguments.json:
        output.print_json({"role": source.role, "files": list(map(str, written))})
    else:
        print(*written, sep="\n")


def _admit_reader(arguments: Arguments, connection: "Connection") -> tuple["Source", str | None]:
    """Return the data source, and its password unless the role is the user's own."""
    from ..dashboards import source
    from ..ledger import reader

    if arguments.database_address is not None:
        source.check_address(arguments.database_address)
    role, password = arguments.role, None
    if role:
        reader.admit(connection, role)
    else:
        credentials = home_of(arguments).credentials()
        role = f"{credentials.service_name()}_reader"
        password = credentials.database_password(role)
        reader.create(connection, role, password)
    return source.describe(connection, role, arguments.database_address), password
