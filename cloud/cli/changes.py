"""How commands show what an entry changes: the values in force, and the documents reissued."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from ..metering.operations.site import GetEdition
from ..metering.rules.explanations import FIRST_EDITION
from . import output
from .arguments import Arguments, do


def print_values(
    as_json: bool,
    new: Mapping[str, object],
    old: Mapping[str, object] | None,
    zone: ZoneInfo,
    **more: object,
) -> None:
    """Print all that is now in force. JSON names what changed, and people see what it was."""
    changed = [name for name in new if old and name != "start" and old[name] != new[name]]
    if as_json:
        output.print_json({**new, "changed": changed, **more})
    else:
        marked = {
            name: f"{output.cell(new[name])}  (was {output.cell(old[name])})"
            for name in changed
            if old
        }
        output.print_result(False, {**new, **marked}, zone)


def print_documents(changes: Sequence[Any], zone: ZoneInfo) -> None:
    if not changes:
        return
    print()
    output.print_table(
        (
            "Document",
            "Of",
            "From",
            ">Revision",
            ">Was",
            ">Amount",
            ">Difference",
            ">To pay more",
            "Currency",
        ),
        (
            (
                change.document,
                change.subject,
                f"{datetime.fromtimestamp(change.start, zone):%Y-%m-%d %H:%M}",
                change.revision,
                change.was,
                change.amount,
                change.difference,
                change.to_pay_difference,
                change.currency,
            )
            for change in changes
        ),
    )


def note_statements(changes: Sequence[Any]) -> None:
    if any(change.document == "statement" for change in changes):
        output.note(
            "`gtime up` reissues these statements within the hour, "
            "and `gtime community settle` at once."
        )


def note_edition(arguments: Arguments) -> None:
    if do(arguments, GetEdition) == 1:
        output.note(FIRST_EDITION)
