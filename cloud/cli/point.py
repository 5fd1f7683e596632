"""gtime site, gtime point"""

from ..metering.operations import site
from . import output
from .arguments import Arguments, Commands, add_point, add_start, do, zone_of


def register(commands: Commands) -> None:
    site = commands.listed("site", _site)
    site.add_argument("--timezone", metavar="ZONE", help="such as Europe/Brussels")
    group = Commands(commands.listed("point"))
    group.add("list", "list the points and their present owners", _list)
    assign = group.add("assign", "give a point to an account, or to nobody", _assign)
    add_point(assign)
    who = assign.add_mutually_exclusive_group(required=True)
    who.add_argument("--owner", metavar="ACCOUNT", help="from `gtime user list`")
    who.add_argument("--nobody", action="store_true", help="the owner has left")
    add_start(assign, "now", "the first day that the owner may see")
    attach = group.add("attach", "say on which bus of the grid a point hangs", _attach)
    add_point(attach)
    attach.add_argument(
        "--bus", required=True, help="its id in snapshots and networks; '' for none"
    )
    add_start(attach, "always")


def _site(arguments: Arguments) -> None:
    if arguments.timezone:
        do(arguments, site.SetZone)
    output.print_result(arguments.json, {"timezone": zone_of(arguments).key})


def _list(arguments: Arguments) -> None:
    rows = map(vars, do(arguments, site.ListOwners))
    output.print_rows(arguments.json, rows, {"point": "Point", "owner": "Owner"})


def _assign(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, site.AssignPoint)), zone_of(arguments))


def _attach(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, site.AttachPoint)))
