"""gtime audit, gtime rebuild"""

from typing import TYPE_CHECKING

from . import output
from .arguments import Arguments, Commands, ledger_of

if TYPE_CHECKING:
    from ..ledger.store import Ledger


def register(commands: Commands) -> None:
    audit = commands.add("audit", "check every signature, link, block and stored reading", _audit)
    audit.add_argument("--replay", action="store_true", help="also recompute any contracts")
    commands.add(
        "rebuild", "make the readings and other derived tables again from the entries", _rebuild
    )


def _audit(arguments: Arguments) -> int:
    with ledger_of(arguments) as ledger:
        return report(ledger, arguments)


def report(ledger: "Ledger", arguments: Arguments) -> int:
    from ..ledger.audit import audit

    with output.progress("Auditing", "entries") as progress:
        found = audit(ledger, progress)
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
