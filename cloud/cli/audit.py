"""gtime audit, gtime rebuild"""

from pathlib import Path
from typing import TYPE_CHECKING

from .. import garbage
from ..errors import GtimeError, InputError
from . import output, trusting
from .arguments import Arguments, Commands, ledger_of

if TYPE_CHECKING:
    from ..ledger.replay import Expectations, Report


def register(commands: Commands) -> None:
    audit = commands.add("audit", "check every signature, link, block and stored reading", _audit)
    audit.add_argument(
        "--replay", action="store_true", help="also recompute every certificate and statement"
    )
    audit.add_argument(
        "--archive",
        type=Path,
        metavar="FILE",
        help="audit a file from `gtime export`; needs no home",
    )
    trusting.add_options(audit)
    audit.add_argument(
        "--anchor", metavar="ADDRESS", help="an anchor contract on Ethereum to compare with"
    )
    audit.add_argument("--rpc", metavar="URL", help="the Ethereum node to read it from")
    commands.add(
        "rebuild", "make the readings and other derived tables again from the entries", _rebuild
    )


def _audit(arguments: Arguments) -> int:
    if arguments.replay and arguments.archive:
        raise InputError(
            "Contracts are replayed in a database. Load the export with `gtime restore`, "
            "then run `gtime audit --replay` in that home."
        )
    expected = _expectations(arguments)
    garbage.collect_seldom()
    with output.progress("Auditing", "entries") as progress:
        if arguments.archive:
            from ..trust.offline import audit_export

            found = audit_export(arguments.archive, expected, progress)
        else:
            from ..ledger import alerts
            from ..ledger.audit import audit

            with ledger_of(arguments) as ledger:
                found = audit(ledger, progress, expected, trusting.patience_s(arguments))
                if arguments.replay:
                    from ..stack import contracts

                    contracts.replay(ledger, found, progress)
                if not (expected.key or expected.anchors or expected.miners.keys):
                    alerts.note_audit(ledger.connection, found)
    if arguments.archive and expected.key is None:
        output.note("Whose ledger this is was NOT checked. Give the key that you trust with --key.")
    return show(found, arguments)


def _expectations(arguments: Arguments) -> "Expectations":
    from ..ledger.replay import Expectations

    anchors = [trusting.kept_checkpoint(arguments.since)] if arguments.since else []
    if bool(arguments.anchor) != bool(arguments.rpc):
        raise InputError("--anchor and --rpc go together.")
    if arguments.anchor:
        from ..trust import ethereum

        with ethereum.node(arguments.rpc) as web3:
            anchors.append(ethereum.Contract(web3, arguments.anchor).latest())
        if not anchors[-1].size:
            raise GtimeError(f"Nothing has been anchored at {arguments.anchor}.")
    return Expectations(trusting.ledger_key(arguments), trusting.pins(arguments), tuple(anchors))


def show(found: "Report", arguments: Arguments) -> int:
    problems = found.problems + ([f"and {found.more_problems} more"] if found.more_problems else [])
    if arguments.json:
        output.print_json(
            {
                "ok": not problems,
                "records": found.records,
                "blocks": found.blocks,
                "problems": problems,
            }
        )
    else:
        verdict = "FAILED" if problems else "passed"
        print(f"Audit {verdict}: {found.records:,} records in {found.blocks:,} blocks.")
        for problem in problems:
            print(f"  {problem}")
    return 1 if problems else 0


def _rebuild(arguments: Arguments) -> None:
    from ..ledger.rebuild import rebuild

    with ledger_of(arguments) as ledger, output.progress("Rebuilding", "entries") as progress:
        entries = rebuild(ledger, progress)
    if arguments.json:
        output.print_json({"entries": entries})
    else:
        print(f"Rebuilt from {entries:,} entries.")
