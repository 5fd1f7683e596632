"""Public labels for a product or a charging session."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ...common.spans import Period
from ...errors import InputError
from ...inputs import names
from ...ledger.contracts import Contract, Round, Task
from ...ledger.corrections import METERED
from ...ledger.history import History
from ...metering.rules import points
from ...records.filings import FOREVER
from ...records.filings.origin import HOUR_S, MILLION, Cancellation, Certificate, Label, Transfer
from ...records.filings.site import Ownership
from . import claims, coverage

DETAILS = ("plants", "amounts", "period", "grid_mix")


def draft(
    history: History,
    now_s: int,
    label_id: str,
    *,
    point: str,
    period: Period,
    title: str,
    shows: Collection[str],
) -> Label:
    if unknown := set(shows) - set(DETAILS):
        raise InputError(f"A label cannot show {min(unknown)[:40]!r}, only {', '.join(DETAILS)}.")
    label = Label(
        time=now_s,
        subject=label_id,
        start=period[0],
        end=period[1],
        point=point,
        owner=points.owner(history, point, *period) or "",
        title=names.check("title", title, 120),
        shows=[detail for detail in DETAILS if detail in shows],
        withdrawn=False,
    )
    check(history, label)
    return label


def backing(history: History, label: Label) -> Task:
    """Cancel the owner's certificates against each hour of a label."""
    start, end = label.start - label.start % HOUR_S, label.end + -label.end % HOUR_S
    return [
        partial(claims.cover, number=filed.position, account=label.owner, point=label.point)
        for filed in history.within(Certificate, None, start, end)
    ]


def check(history: History, label: Label) -> None:
    """Two labels on the same energy would claim it twice."""
    if not 0 < label.end - label.start <= (coverage.MAX_HOURS - 2) * HOUR_S:
        raise InputError("A label's period must end after it starts, and last at most a year.")
    if label.end > label.time + HOUR_S:
        raise InputError("A label's period cannot reach into the future.")
    if not label.withdrawn:
        for other in published(history, label.start, label.end):
            if other.point == label.point:
                raise InputError("Another label has part of that period. Withdraw it first.")


def published(history: History, start: int, end: int) -> list[Label]:
    latest = {label.subject: label for label in history.all(Label, None, start, end)}
    return [label for label in latest.values() if not label.withdrawn]


def find(history: History, label_id: str) -> Label | None:
    label = history.latest(Label, label_id)
    return None if label is None or label.withdrawn else label


def withdrawal(label: Label) -> Label:
    return replace(label, title="", withdrawn=True)


def is_its_owners(history: History, label: Label) -> bool:
    """A move that is entered late can make its period somebody else's."""
    held = points.held_by(history, label.point, label.owner)
    return not label.owner or any(
        since <= label.start and label.end <= until for since, until in held
    )


def public_view(history: History, label: Label) -> dict[str, Any]:
    """Return all that anybody with the id may see. It names neither the point nor its owner."""
    covered = coverage.of_point(history, label.point, label.start, label.end)
    totals = covered.totals()
    consumed = totals["consumed_wh"]
    parts: dict[tuple[str | None, str], list[coverage.Source]] = {}
    for source in covered.sources:
        name = source.plant if "plants" in label.shows else None
        parts.setdefault((name, source.technology), []).append(source)

    def shown(detail: str, value: object) -> object:
        return value if detail in label.shows else None

    def share_ppm(wh: int) -> int:
        """In whole tenths of a percent, from which the hidden amounts cannot be worked out."""
        return int(wh * 1000 // consumed * (MILLION // 1000)) if consumed else 0

    certain = consumed and not totals["unknown_hours"]
    return {
        "title": label.title,
        "covered_ppm": share_ppm(totals["covered_wh"]) if certain else None,
        "sources": [
            {
                "plant": name,
                "technology": technology,
                "covered_ppm": share_ppm(sum(source.covered_wh for source in group)),
                "lost_ppm": share_ppm(sum(source.lost_wh for source in group)),
            }
            for (name, technology), group in parts.items()
            if certain
        ],
        "start": shown("period", label.start),
        "end": shown("period", label.end),
        "consumed_wh": shown("amounts", consumed if certain else None),
        "avoided_g": shown(
            "amounts", sum(s.avoided_g for s in covered.sources) if certain else None
        ),
        "grid_mix_ppm": shown("grid_mix", covered.grid_mix_ppm),
    }


def _due(now: Round) -> Iterator[Task]:
    if labels := published(now.history, 0, FOREVER):
        since = now.news_since_s({label.point for label in labels})
        for label in labels:
            if label.end > since - HOUR_S:
                yield backing(now.history, label)


CONTRACT = Contract(
    "labels",
    {Label: check},
    reads=(Certificate, Transfer, Cancellation, Ownership, *METERED),
    due=_due,
)
