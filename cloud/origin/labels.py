"""Public labels for a product or a charging session."""

import io
import secrets
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..inputs import names
from ..ledger import points
from ..ledger.filings import Past
from ..ledger.store import Writer
from ..records.filings.origin import HOUR_S, MILLION, Label
from . import claims, coverage

DETAILS = ("plants", "amounts", "period", "grid_mix")


def create(
    writer: Writer, point: str, period: points.Period, title: str, shows: Collection[str]
) -> Label:
    """Label a period, and cancel its owner's certificates against it."""
    if unknown := set(shows) - set(DETAILS):
        raise InputError(f"A label cannot show {min(unknown)[:40]!r}, only {', '.join(DETAILS)}.")
    points.require(writer.connection, point)
    label = Label(
        time=writer.now_s,
        subject=secrets.token_hex(16),
        start=period[0],
        end=period[1],
        point=point,
        owner=points.owner(writer.past(), point, *period) or "",
        title=names.check("title", title, 120),
        shows=[detail for detail in DETAILS if detail in shows],
        withdrawn=False,
    )
    check(writer.past(), label)
    writer.file(label)
    back(writer, label)
    return label


def back(writer: Writer, label: Label) -> None:
    start, end = label.start - label.start % HOUR_S, label.end + -label.end % HOUR_S
    claims.cover(writer, label.owner, label.point, start, end)


def check(past: Past, label: Label) -> None:
    """Two labels on the same energy would claim it twice."""
    if not 0 < label.end - label.start <= (coverage.MAX_HOURS - 2) * HOUR_S:
        raise InputError("A label's period must end after it starts, and last at most a year.")
    if label.end > label.time + HOUR_S:
        raise InputError("A label's period cannot reach into the future.")
    if not label.withdrawn:
        for other in standing(past, label.start, label.end):
            if other.point == label.point:
                raise InputError(
                    f"The label {other.title!r} has part of that period. Withdraw it first."
                )


def standing(past: Past, start: int, end: int) -> list[Label]:
    latest = {one.subject: one for one in past.all(Label, None, start, end)}
    return [label for label in latest.values() if not label.withdrawn]


def find(past: Past, label_id: str) -> Label | None:
    found = past.latest(Label, label_id)
    return None if found is None or found.withdrawn else found


def withdraw(writer: Writer, label: Label) -> None:
    writer.file(replace(label, withdrawn=True))


def public_view(past: Past, label: Label) -> dict[str, Any]:
    """Return all that anybody with the id may see. It names neither the point nor its owner."""
    found = coverage.of_point(past, label.point, label.start, label.end)
    totals = found.totals()
    consumed = totals["consumed_wh"]
    parts: dict[tuple[str | None, str], list[coverage.Source]] = {}
    for source in found.sources:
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
        "avoided_g": shown("amounts", sum(s.avoided_g for s in found.sources) if certain else None),
        "grid_mix_ppm": shown("grid_mix", found.grid_mix_ppm),
    }


def address(base_url: str, label: Label) -> str:
    return f"{base_url.rstrip('/')}/#/label?id={label.subject}"


def qr_svg(base_url: str, label: Label) -> bytes:
    import segno

    image = io.BytesIO()
    segno.make_qr(address(base_url, label), error="m").save(image, "svg", scale=4, light="#fff")
    return image.getvalue()
