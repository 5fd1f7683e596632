"""gtime dashboards"""

import os
from pathlib import Path

from ..dashboards import operations
from ..dashboards.export import PASSWORD_VARIABLE
from . import output
from .arguments import Arguments, Commands, do


def register(commands: Commands) -> None:
    group = Commands(commands.listed("dashboards"))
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
    token = arguments.token or os.environ.get("GRAFANA_TOKEN", "")
    password = os.environ.get(PASSWORD_VARIABLE, "")
    pushed = do(arguments, operations.PushDashboards, token=token, role_password=password)
    output.print_either(
        arguments.json,
        pushed,
        f"{len(pushed.dashboards)} dashboards and {len(pushed.alert_rules)} alert rules are "
        f"at {arguments.url.rstrip('/')}/dashboards/f/gtime",
    )


def _export(arguments: Arguments) -> None:
    written = do(arguments, operations.ExportDashboards)
    if arguments.json:
        output.print_json(written)
    else:
        print(*written.files, sep="\n")
