"""gtime certificate"""

import sys
from pathlib import Path

from .. import files
from ..agreements.operations.agreements import IssueCertificates
from ..errors import InputError
from ..origin.operations import certificates
from . import output
from .arguments import Arguments, Commands, do


def register(commands: Commands) -> None:
    group = Commands(commands.listed("certificate"))
    group.add(
        "issue", "issue certificates and agreements' statements now, as `gtime up` does", _issue
    )
    listing = group.add("list", "list certificates, newest first", _list)
    listing.add_argument(
        "--limit", type=int, default=100, metavar="N", help="the most to list (default: 100)"
    )
    transfer = group.add("transfer", "give some or all of one to an account", _transfer)
    transfer.add_argument("--to", required=True, metavar="ACCOUNT", help="who gets it")
    cancel = group.add("cancel", "claim one for a point's consumption", _cancel)
    cancel.add_argument("--point", required=True, metavar="POINT", help="one that the holder owns")
    for parser in (transfer, cancel):
        parser.add_argument("--wh", type=int, help="how much (default: all that can be)")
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
        parser.add_argument("id", type=int, metavar="ID", help="from `gtime certificate list`")


def _issue(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, IssueCertificates)))


def _list(arguments: Arguments) -> None:
    listed = do(arguments, certificates.ListCertificates).items
    if arguments.json:
        output.print_json_list(listed)
        return
    output.print_table(
        (">Id", "Hour (UTC)", "Plant", ">Wh", ">Cancelled", "Held by"),
        (
            (
                certificate.id,
                output.utc(certificate.start),
                certificate.plant,
                certificate.wh,
                certificate.cancelled_wh,
                [f"{name or '(installation)'} {wh}" for name, wh in certificate.held_wh.items()],
            )
            for certificate in listed
        ),
    )


def _transfer(arguments: Arguments) -> None:
    wh = do(arguments, certificates.TransferCertificate, request=arguments.request or None)
    output.print_result(arguments.json, {"certificate": arguments.id, "wh": wh})


def _cancel(arguments: Arguments) -> None:
    wh = do(arguments, certificates.CancelCertificate, request=arguments.request or None)
    output.print_result(arguments.json, {"certificate": arguments.id, "wh": wh})


def _export(arguments: Arguments) -> None:
    disclosed = do(arguments, certificates.GetDisclosure)
    output.note("\n  ".join(["Whoever gets this file learns:", *disclosed]))
    if not arguments.yes and not _agrees():
        raise InputError("Nothing was written. Accept this with --yes.")
    data = do(arguments, certificates.ExportCertificate)
    files.write(arguments.output, data)
    output.print_result(arguments.json, {"file": str(arguments.output), "bytes": len(data)})


def _agrees() -> bool:
    if not sys.stdin.isatty():
        return False
    output.note("Write it? [y/N]")
    return sys.stdin.readline().strip().lower() in ("y", "yes")
