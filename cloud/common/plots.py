"""Line and bar charts, stacked in one SVG file that needs no script or font."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape

_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_WIDTH, _LEFT, _RIGHT = 900, 70, 660
_TOP, _PLOT_HEIGHT, _BAR_HEIGHT, _BARS_LEFT = 44, 200, 24, 230
_MOST_LABELS = 8


@dataclass(frozen=True, slots=True)
class Lines:
    """Each series has a value for each label. None leaves a gap."""

    title: str
    labels: Sequence[str]
    series: Mapping[str, Sequence[float | None]]


@dataclass(frozen=True, slots=True)
class Bars:
    title: str
    values: Mapping[str, float | None]


def draw(title: str, charts: Sequence[Lines | Bars]) -> str:
    """A name has the same colour in every chart."""
    names = dict.fromkeys(
        name
        for chart in charts
        for name in (chart.series if isinstance(chart, Lines) else chart.values)
    )
    colours = {name: _COLOURS[n % len(_COLOURS)] for n, name in enumerate(names)}
    parts, y = [_text(20, 30, title, 'font-size="18" font-weight="bold"')], 44
    for chart in charts:
        parts += [f'<g transform="translate(0 {y})">', _text(20, 24, chart.title, 'font-size="15"')]
        if isinstance(chart, Lines):
            parts += _lines(chart, colours)
            y += _TOP + _PLOT_HEIGHT + 32
        else:
            parts += _bars(chart, colours)
            y += _TOP + _BAR_HEIGHT * len(chart.values)
        parts.append("</g>")
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {y + 10}" role="img" '
        f'font-family="sans-serif" font-size="12"><title>{_plain(title)}</title>'
        '<rect width="100%" height="100%" fill="white"/>\n' + "\n".join(parts) + "\n</svg>\n"
    )


def _lines(chart: Lines, colours: Mapping[str, str]) -> Iterator[str]:
    ticks = _ticks([v for values in chart.series.values() for v in values if v is not None])

    def x(place: int) -> float:
        return _LEFT + (_RIGHT - _LEFT) * place / max(len(chart.labels) - 1, 1)

    def y(value: float) -> float:
        return _TOP + _PLOT_HEIGHT * (ticks[-1] - value) / (ticks[-1] - ticks[0])

    for tick in ticks:
        yield f'<path d="M{_LEFT} {y(tick):.1f}H{_RIGHT}" stroke="#ddd"/>'
        yield _text(_LEFT - 8, y(tick) + 4, f"{tick:,.8g}", 'text-anchor="end"')
    for place in range(0, len(chart.labels), math.ceil(len(chart.labels) / _MOST_LABELS) or 1):
        yield _text(x(place), _TOP + _PLOT_HEIGHT + 18, chart.labels[place], 'text-anchor="middle"')
    for row, (name, values) in enumerate(chart.series.items()):
        path = "".join(
            f"{'L' if n and values[n - 1] is not None else 'M'}{x(n):.1f} {y(value):.1f}"
            for n, value in enumerate(values)
            if value is not None
        )
        path += f"M{_RIGHT + 16} {_TOP + 20 * row}h20"
        yield f'<path d="{path}" fill="none" stroke="{colours[name]}" stroke-width="2"/>'
        yield _text(_RIGHT + 42, _TOP + 20 * row + 4, name)


def _bars(chart: Bars, colours: Mapping[str, str]) -> Iterator[str]:
    ticks = _ticks([value for value in chart.values.values() if value is not None])
    scale = (_WIDTH - _BARS_LEFT - 110) / (ticks[-1] - ticks[0])
    for row, (name, value) in enumerate(chart.values.items()):
        y = _TOP - 8 + _BAR_HEIGHT * row
        start, end = (_BARS_LEFT + (at - ticks[0]) * scale for at in sorted((0, value or 0)))
        yield _text(_BARS_LEFT - 8, y + 13, name, 'text-anchor="end"')
        yield f'<path d="M{start:.1f} {y}H{end:.1f}v18H{start:.1f}z" fill="{colours[name]}"/>'
        yield _text(end + 6, y + 13, "no value" if value is None else f"{value:,.1f}")


def _ticks(values: list[float]) -> list[float]:
    """Round numbers that span the values and zero."""
    low, high = min([0, *values]), max([0, *values])
    high = high if high > low else 1
    power = 10.0 ** math.floor(math.log10((high - low) / 5))
    step = next(power * n for n in (1, 2, 5, 10) if (high - low) / (power * n) <= 6)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{_plain(text)}</text>'


def _plain(text: str) -> str:
    return escape("".join(c if c.isprintable() else "?" for c in text))
