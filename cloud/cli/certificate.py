"""gtime certificate"""

import secrets
import sys
from functools import partial
from pathlib import Path

from ..errors import InputError
from . import output, trusting
from .arguments import Arguments, Commands, between, home_of, ledger_of

_ID = between(int, 0, 2**62)


def register(commands: Commands) -> None:
    group = commands.group("certificate", "issue, move, cancel and export hourly certificates")
    group.add(
        "issue", "issue certificates and agreements' statements now, as `gtime up` does", _issue
    )
    listing = group.add("list", "list certificates, newest first", _list)
    listing.add_argument(
        "--limit",
        type=between(int, 1, 10**6),
        default=100,
        metavar="N",
        help="the most to list (default: 100)",
    )
    transfer = group.add("transfer", "give some or all of one to an account", partial(_move, True))
    transfer.add_argument(
        "--to", dest="target", required=True, metavar="ACCOUNT", help="who gets it"
    )
    cancel = group.add("cancel", "claim one for a point's consumption", partial(_move, False))
    cancel.add_argument(
        "--point", dest="target", required=True, metavar="POINT", help="one that the holder owns"
    )
    for parser in (transfer, cancel):
        parser.add_argument(
            "--wh", type=between(int, 1, 2**62), help="how much (default: all that can be)"
        )
        parser.add_argument(
            "--holder", metavar="ACCOUNT", help="whose part (default: its first owner)"
        )
        parser.add_argument(
            "--request",
            metavar="KEY",
            help="any text; a second request with the same key does nothing",
        )
    export = group.add("export", "write one as a file that `gtime verify` checks", _export)
    export.add_argument(
        "--output", type=Path, required=True, metavar="FILE", help="where to write it"
    )
    export.add_argument("--yes", action="store_true", help="accept what the file discloses")
    for parser in (listing, export):
        parser.add_argument("--account", metavar="ACCOUNT", help="only this account's part")
    for parser in (transfer, cancel, export):
        parser.add_argument("id", type=_ID, metavar="ID", help="from `gtime certificate list`")


def _issue(arguments: Arguments) -> None:
    from ..ledger import tables
    from ..origin import registrar

    with ledger_of(arguments, for_writing=True) as ledger:
        ledger.cut_blocks()
        before = tables.count_entries(ledger.connection)
        with output.progress("Issuing", "hours") as progress:
            registrar.catch_up(ledger, progress)
        ledger.cut_blocks()
        entered = registrar.entered_since(ledger.connection, before)
    output.print_result(arguments.json, entered)


def _list(arguments: Arguments) -> None:
    from ..ledger.filings import Past
    from ..origin import claims

    with ledger_of(arguments) as ledger:
        past, account = Past(ledger.connection), arguments.account
        numbers = claims.numbers(past, account, past.before, arguments.limit)
        found = (claims.Book(past, number).describe(account) for number in numbers)
        if arguments.json:
            output.print_json_list(found)
            return
        output.print_table(
            (">Id", "Hour (UTC)", "Plant", ">Wh", ">Cancelled", "Held by"),
            (
                (
                    *(one["id"], output.utc(one["start"]), one["plant"]),
                    *(one["wh"], one["cancelled_wh"]),
                    [f"{name or '(installation)'} {wh}" for name, wh in one["held_wh"].items()],
                )
                for one in found
            ),
        )


def _move(is_transfer: bool, arguments: Arguments) -> None:
    from ..origin import claims
    from ..records.filings.origin import Cancellation, Transfer

    if is_transfer:
        home_of(arguments).accounts().require(arguments.target)
    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        holder = arguments.holder
        if holder is None:
            holder = claims.Book(writer.past(), arguments.id).certificate.owner
        request = arguments.request or secrets.token_hex(8)
        kind = Transfer if is_transfer else Cancellation
        order = claims.Order(kind, arguments.target, holder, arguments.wh, request)
        moved_wh = claims.carry_out(writer, arguments.id, order).moved_wh
    output.print_result(arguments.json, {"certificate": arguments.id, "wh": moved_wh})


def _export(arguments: Arguments) -> None:
    from .. import files
    from ..ledger.filings import Past
    from ..origin import claims, dossiers

    with ledger_of(arguments, for_writing=True) as ledger:
        book = claims.Book(Past(ledger.connection), arguments.id)
        disclosed = dossiers.disclosures(book, arguments.account)
        output.note("\n  ".join(["Whoever gets this file learns:", *disclosed]))
        if not arguments.yes and not _agrees():
            raise InputError("Nothing was written. Accept this with --yes.")
        data = dossiers.build(ledger, book, arguments.account, trusting.patience_s(arguments))
    files.write(arguments.output, data)
    output.print_result(arguments.json, {"file": str(arguments.output), "bytes": len(data)})


def _agrees() -> bool:
    if not sys.stdin.isatty():
        return False
    output.note("Write it? [y/N]")
    return sys.stdin.readline().strip().lower() in ("y", "yes")
