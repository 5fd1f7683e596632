"""Whether a correction may be entered."""

from dataclasses import replace

from ...common import display
from ...errors import InputError
from ...ledger import corrections, review
from ...ledger.history import History
from ...ledger.plausibility import is_possible
from ...ledger.rehearsal import Supposed
from ...metering.rules import energy, imported
from ...records.filings import FOREVER
from ...records.filings.corrections import Correction

HIGHEST_W = 10**11
_AHEAD_S = 3600


def check(snapshot: History, new: Correction, now_s: int) -> None:
    if corrections.is_first_edition(snapshot):
        raise InputError(
            "This home counts energy by the first edition of the rules, which has no corrections. "
            "See what switching would change with `gtime rules switch --dry-run`."
        )
    effects = (
        new.scale is not None,
        new.swap,
        new.has_figure,
        new.max_power_w is not None,
        new.drops_imports,
    )
    if sum(effects) != 1:
        raise InputError(
            "Give one of --scale, --swap, --import-kwh, --max-power-w and --drop-imports."
        )
    if new.end == FOREVER and new.max_power_w is None:
        raise InputError("Give --to. Only a limit can hold with no end.")
    _check_overlap(snapshot, new)
    if new.has_figure:
        _check_figure(snapshot, new, now_s)
    if new.max_power_w and not snapshot.meters(new.subject):
        raise InputError(
            f"{new.subject!r} has no device of ours, so there are no readings for a limit to judge."
        )
    if new.drops_imports:
        held = imported.held(snapshot, new.subject, new.start, new.end).values()
        if not any(span.start >= new.start for spans in held for span in spans):
            raise InputError(f"No imported interval of {new.subject!r} begins in that period.")
    if new.scale:
        (flow,) = energy.series(
            Supposed.after(snapshot).then([new], now_s), new.subject, (new.start, new.end)
        )
        _check_power((flow.imported.mwh or 0) + (flow.exported.mwh or 0), new, HIGHEST_W)


def _check_overlap(history: History, new: Correction) -> None:
    """Others apply one after another. A figure that lost a part of its period would be untrue."""
    for filed in corrections.standing(history, new.subject):
        old = filed.filing
        if replace(new, time=old.time, entered_by=old.entered_by) == old and not old.drops_imports:
            raise InputError(f"That is entered already, as correction {filed.position}.")
        overlaps = old.start < new.end and new.start < old.end
        if (
            overlaps
            and _share_a_direction(old, new)
            and not new.start <= old.start < old.end <= new.end
        ):
            raise InputError(
                f"Correction {filed.position} gives a figure for {display.utc(old.start)} to "
                f"{display.utc(old.end)} UTC, and this one overlaps only a part of that. "
                "Cover all of it, or withdraw it first."
            )


def _share_a_direction(old: Correction, new: Correction) -> bool:
    return None not in (old.import_mwh, new.import_mwh) or None not in (
        old.export_mwh,
        new.export_mwh,
    )


def _check_figure(history: History, new: Correction, now_s: int) -> None:
    if new.end > now_s + _AHEAD_S:
        raise InputError("A figure cannot be given for time that has yet to come.")
    standing = [filed.filing for filed in corrections.standing(history, new.subject)]
    limits = review.limits_of(history, new.subject, standing).values()
    highest_w = max(
        (limit.at(time) for limit in limits for time in (new.start + 1, new.end)), default=HIGHEST_W
    )
    _check_power((new.import_mwh or 0) + (new.export_mwh or 0), new, highest_w)


def _check_power(mwh: int, new: Correction, highest_w: int) -> None:
    seconds = new.end - new.start
    if not is_possible(mwh, seconds, highest_w):
        kwh, watts = display.decimal(mwh // 1000, 3), mwh * 3600 // (1000 * seconds)
        raise InputError(
            f"{kwh} kWh in that period would take {watts:,} W throughout, and the limit of "
            f"{new.subject!r} is {highest_w:,} W. Check the figure and its unit, or correct the "
            "limit first with --max-power-w."
        )
