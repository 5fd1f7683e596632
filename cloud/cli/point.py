"""gtime site, gtime point"""

import unicodedata

from . import output
from .arguments import Arguments, Commands, add_point, add_start, home_of, ledger_of, start_of


def register(commands: Commands) -> None:
    site = commands.add("site", "show or set the time zone that days are counted in", _site)
    site.add_argument("--timezone", metavar="ZONE", help="such as Europe/Brussels")
    group = commands.group("point", "list metering points, and say who owns them")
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
    from ..inputs import times
    from ..ledger import points
    from ..ledger.filings import Past

    zone = times.zone(arguments.timezone) if arguments.timezone else None
    with ledger_of(arguments, for_writing=bool(zone)) as ledger:
        if zone:
            with ledger.filing() as writer:
                points.set_zone(writer, zone)
        output.print_result(arguments.json, {"timezone": points.zone(Past(ledger.connection)).key})


def _list(arguments: Arguments) -> None:
    from ..ledger import points
    from ..ledger.filings import Past

    with ledger_of(arguments) as ledger:
        past, now = Past(ledger.connection), int(ledger.now())
        found = [
            {"point": name, "owner": points.owner(past, name, now, now + 1)}
            for name in points.names(ledger.connection)
        ]
    output.print_rows(arguments.json, found, {"point": "Point", "owner": "Owner"})


def _assign(arguments: Arguments) -> None:
    from ..ledger import points
    from ..records.filings.site import Ownership

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        points.require(writer.connection, arguments.point)
        if not arguments.nobody:
            home_of(arguments).accounts().require(arguments.owner)
        zone = points.zone(writer.past())
        start = start_of(arguments, writer)
        owner = arguments.owner or ""
        writer.declare(
            Ownership(time=writer.now_s, subject=arguments.point, start=start, owner=owner)
        )
    result = {"point": arguments.point, "owner": arguments.owner, "start": start}
    output.print_result(arguments.json, result, zone)


def _attach(arguments: Arguments) -> None:
    from ..inputs import names, times
    from ..ledger import points
    from ..records.filings.grid import Attachment

    bus = arguments.bus and names.check("bus", unicodedata.normalize("NFC", arguments.bus))
    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        points.require(writer.connection, arguments.point)
        start = times.instant(arguments.start, points.zone(writer.past())) if arguments.start else 0
        writer.declare(Attachment(time=writer.now_s, subject=arguments.point, start=start, bus=bus))
    output.print_result(arguments.json, {"point": arguments.point, "bus": bus or None})
