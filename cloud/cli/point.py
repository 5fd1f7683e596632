"""gtime site, gtime point"""

from ..metering.operations import site
from . import output
from .arguments import Arguments, Commands, add_point, add_start, do, zone_of


def register(commands: Commands) -> None:
    site = commands.listed("site", _site)
    site.add_argument("--timezone", metavar="ZONE", help="such as Europe/Brussels")
    group = Commands(commands.listed("point"))
    listing = group.add("list", "list the points and their present owners", _list)
    listing.add_argument(
        "--history", action="store_true", help="list every owner, with their period"
    )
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
        from ..community.operations.terms import SetZone

        for remark in do(arguments, SetZone):
            output.note(remark)
    output.print_result(arguments.json, {"timezone": zone_of(arguments).key})


def _list(arguments: Arguments) -> None:
    headings = {"point": "Point", "owner": "Owner"}
    if arguments.history:
        rows, headings = do(arguments, site.ListTenures), headings | {"start": "From", "end": "To"}
        output.print_rows(arguments.json, map(vars, rows), headings, zone_of(arguments))
    else:
        output.print_rows(arguments.json, map(vars, do(arguments, site.ListOwners)), headings)


def _assign(arguments: Arguments) -> None:
    from ..community.operations.running import FindStaleMembership

    assigned = do(arguments, site.AssignPoint)
    output.print_result(arguments.json, vars(assigned), zone_of(arguments))
    if community := do(arguments, FindStaleMembership, start=assigned.start):
        output.note(
            f"Warning: {assigned.point!r} is in the community {community!r} for another account, "
            "so its energy from then on is on no statement. Run `gtime community leave`, and then "
            "`gtime community join` for the new owner, both with the same --from."
        )


def _attach(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, site.AttachPoint)))
