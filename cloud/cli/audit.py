"""gtime audit, gtime rebuild"""

from pathlib import Path

from ..common import garbage
from ..errors import GtimeError, InputError
from ..records.checkpoint import Anchor
from ..stack.operations import Audit, Audited, Rebuild
from . import output, trusting
from .arguments import Arguments, Commands, do


def register(commands: Commands) -> None:
    audit = commands.listed("audit", _audit)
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
    commands.listed("rebuild", _rebuild)


def _audit(arguments: Arguments) -> int:
    anchors, key, miners = (
        _anchors(arguments),
        trusting.ledger_key(arguments),
        trusting.pins(arguments),
    )
    garbage.collect_seldom()
    audited = do(arguments, Audit, key=key, miners=miners, anchors=anchors)
    if arguments.archive and key is None:
        output.note("Whose ledger this is was NOT checked. Give the key that you trust with --key.")
    return show(audited, arguments)


def _anchors(arguments: Arguments) -> tuple[Anchor, ...]:
    anchors = [trusting.kept_checkpoint(arguments.since)] if arguments.since else []
    if bool(arguments.anchor) != bool(arguments.rpc):
        raise InputError("--anchor and --rpc go together.")
    if arguments.anchor:
        from ..trust import ethereum

        with ethereum.node(arguments.rpc) as web3:
            anchors.append(ethereum.Contract(web3, arguments.anchor).latest())
        if not anchors[-1].size:
            raise GtimeError(f"Nothing has been anchored at {arguments.anchor}.")
    return tuple(anchors)


def show(audited: Audited, arguments: Arguments) -> int:
    if arguments.json:
        output.print_json(audited)
    else:
        verdict = "passed" if audited.ok else "FAILED"
        print(f"Audit {verdict}: {audited.records:,} records in {audited.blocks:,} blocks.")
        for problem in audited.problems:
            print(f"  {problem}")
    return 0 if audited.ok else 1


def _rebuild(arguments: Arguments) -> None:
    entries = do(arguments, Rebuild)
    output.print_either(arguments.json, {"entries": entries}, f"Rebuilt from {entries:,} entries.")
