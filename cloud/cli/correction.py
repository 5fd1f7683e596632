"""gtime correction, gtime rules"""

from ..backoffice.operations import corrections
from ..backoffice.operations.corrections import ListedCorrection
from ..backoffice.recounting import Outcome
from ..metering.operations.site import GetEdition
from . import changes, output
from .arguments import Arguments, Commands, add_point, add_start, do, zone_of

_IDS_SHOWN = 20


def register(commands: Commands) -> None:
    group = Commands(commands.listed("correction"))
    add = group.add("add", "enter a correction for a point and a period", _add)
    add_point(add)
    add_start(add, None)
    add.add_argument(
        "--to", dest="end", metavar="DATE", help="the end, itself not included; a limit needs none"
    )
    effect = add.add_argument_group("one of these effects")
    effect.add_argument("--scale", metavar="F", help="multiply the energy, as for a wrong ratio")
    effect.add_argument("--swap", action="store_true", help="import and export change places")
    effect.add_argument("--import-kwh", metavar="X", help="the period had this much, evenly")
    effect.add_argument(
        "--export-kwh", metavar="Y", help="likewise; without it, known export stays"
    )
    effect.add_argument("--max-power-w", type=int, metavar="W", help="judge readings by this limit")
    effect.add_argument(
        "--drop-imports", action="store_true", help="files imported so far count as never entered"
    )
    listing = group.add("list", "list the corrections", _list)
    listing.add_argument("point", nargs="?", metavar="POINT", help="only this point's")
    withdraw = group.add("withdraw", "make a correction count as never entered", _withdraw)
    withdraw.add_argument("id", type=int, metavar="ID", help="from `gtime correction list`")
    for parser in (add, withdraw):
        parser.add_argument(
            "--reason",
            required=True,
            metavar="TEXT",
            help="the owner sees it, and it stays in the ledger",
        )
    rules = Commands(commands.listed("rules"))
    rules.add("show", "show which edition this home counts by", _show)
    switch = rules.add(
        "switch", "count all energy by the latest edition, and reissue what changes", _switch
    )
    for parser in (add, withdraw, switch):
        parser.add_argument(
            "--dry-run", action="store_true", help="list what would change, and enter nothing"
        )


def _add(arguments: Arguments) -> None:
    _print(arguments, do(arguments, corrections.AddCorrection), "Entered as correction {}.")


def _withdraw(arguments: Arguments) -> None:
    _print(arguments, do(arguments, corrections.WithdrawCorrection), "Withdrawn by entry {}.")


def _show(arguments: Arguments) -> None:
    output.print_result(arguments.json, {"edition": do(arguments, GetEdition)})
    changes.note_edition(arguments)


def _switch(arguments: Arguments) -> None:
    if do(arguments, GetEdition) > 1:
        output.note("This home counts by the latest edition already.")
    _print(arguments, do(arguments, corrections.SwitchRules), "Switched by entry {}.")


def _print(arguments: Arguments, outcome: Outcome, done: str) -> None:
    if arguments.json:
        output.print_json(outcome)
        return
    if outcome.energy:
        output.print_table(
            ("Point", ">Import kWh was", ">becomes", ">Export kWh was", ">becomes"),
            (
                (
                    one.point,
                    *(output.decimal(mwh, 6) for name, mwh in vars(one).items() if name != "point"),
                )
                for one in outcome.energy
            ),
        )
    changes.print_documents(outcome.changes, zone_of(arguments))
    if not outcome.changes:
        print("No bill changes.")
    if ids := outcome.certificates:
        more = f", and {len(ids) - _IDS_SHOWN:,} more" if len(ids) > _IDS_SHOWN else ""
        print(f"These certificates rest on that energy: {output.cell(ids[:_IDS_SHOWN])}{more}.")
    if outcome.id is not None:
        print(done.format(outcome.id))
        changes.note_statements(outcome.changes)
    elif outcome.dry_run:
        output.note("Dry run: nothing was entered.")


def _list(arguments: Arguments) -> None:
    listed = do(arguments, corrections.ListCorrections)
    if arguments.json:
        output.print_json_list(listed)
        return
    headings = {"id": ">Id", "point": "Point", "start": "From", "end": "To", "effect": "Effect"}
    headings |= {"reason": "Reason", "entered_by": "By", "withdrawal_reason": "Withdrawn because"}
    rows = (vars(one) | {"effect": _effect(one)} for one in listed)
    output.print_rows(False, rows, headings, zone_of(arguments))


def _effect(one: ListedCorrection) -> str:
    figures = {"import": one.import_mwh, "export": one.export_mwh}
    effects = [
        one.scale and f"scale by {one.scale}",
        one.swap and "swap",
        one.max_power_w and f"limit of {one.max_power_w:,} W",
        one.drops_imports and "drop imports",
        *(f"{way} {output.decimal(mwh, 6)} kWh" for way, mwh in figures.items() if mwh is not None),
    ]
    return ", ".join(str(effect) for effect in effects if effect)
