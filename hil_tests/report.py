"""The HTML report: a chart of pilot, contactor and current for each scenario."""

from collections import Counter
from html import escape

_LEFT, _WIDTH, _LANE, _GAP = 150, 720, 38, 16
_LANES = (
    ("Pilot level", "V", "#1f6feb", lambda row: row.high_mv / 1000, -12, 12),
    ("Duty", "%", "#8250df", lambda row: row.duty / 100, 0, 100),
    ("Contactor", "", "#cf222e", lambda row: int(row.closed), 0, 1),
    ("Current", "A", "#1a7f37", lambda row: row.current_ma / 1000, 0, None),
)
_STYLE = """
body { font: 15px system-ui, sans-serif; max-width: 900px; margin: 2em auto; padding: 0 1em }
h2 { font-size: 1em; margin: 2em 0 .5em } svg { width: 100%; font-size: 11px }
.passed { color: #1a7f37 } .failed { color: #cf222e } .skipped { color: #656d76 }
"""


def chart(rows):
    start_ms, span_ms = rows[0].time_ms, max(rows[-1].time_ms - rows[0].time_ms, 1)
    height = len(_LANES) * (_LANE + _GAP) + 16
    parts = [f'<svg viewBox="0 0 {_LEFT + _WIDTH + 24} {height}" role="img" aria-label="Traces">']
    for lane, (name, unit, colour, value, low, high) in enumerate(_LANES):
        top, most = 8 + lane * (_LANE + _GAP), high or max(1, *map(value, rows))
        points = [
            (
                _LEFT + _WIDTH * (row.time_ms - start_ms) / span_ms,
                top + _LANE * (most - value(row)) / (most - low),
            )
            for row in rows
        ]
        path = f"M{_LEFT} {points[0][1]:.1f}" + "".join(f"H{x:.1f}V{y:.1f}" for x, y in points)
        labels = (f"{most:g} {unit}", f"{low:g} {unit}") if unit else ("closed", "open")
        parts += [
            f'<rect x="{_LEFT}" y="{top}" width="{_WIDTH}" height="{_LANE}" fill="#f6f8fa"/>',
            f'<text y="{top + 23}" font-size="13">{name}</text>',
            *(
                f'<text x="{_LEFT - 6}" y="{top + 4 + at * _LANE}" text-anchor="end">{label}</text>'
                for at, label in enumerate(labels)
            ),
            f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="1.5"/>',
        ]
    parts += [
        f'<text x="{_LEFT + _WIDTH * n / 5}" y="{height - 6}" text-anchor="middle">'
        f"{span_ms * n / 5000:.4g} s</text>"
        for n in range(6)
    ]
    return "".join(parts) + "</svg>"


def page(results, place):
    totals = Counter(result["outcome"] for result in results.values())
    sections = [
        f'<h2><span class="{result["outcome"]}">{result["outcome"]}</span> '
        f"{escape(name.rpartition('::test_')[2].replace('_', ' '))}</h2>{result['chart']}"
        for name, result in sorted(results.items(), key=lambda item: (item[1]["outcome"], item[0]))
    ]
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>Bench report</title>'
        f"<style>{_STYLE}</style><h1>Bench report</h1>"
        f"<p>On {escape(place)}: "
        f"{', '.join(f'{count} {outcome}' for outcome, count in totals.items())}.</p>"
        f"{''.join(sections)}</html>"
    )
