"""Sankey diagrams as SVG: what flows from the names on the left to the names on the right."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from itertools import cycle

MOST_NODES = 12
_WIDTH, _LEFT, _RIGHT, _BAR = 960, 250, 710, 12
_TOP, _FLOW_HEIGHT, _GAP, _LABEL_HEIGHT = 56, 400, 8, 14
_LONGEST_LABEL = 20
_GREY = "#6b7280"
_COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#d55e00",
    "#56b4e9",
    "#882255",
    "#999933",
    "#332288",
    "#44aa99",
    "#aa4499",
    "#661100",
)


@dataclass
class _Node:
    label: str
    value: float
    colour: str
    top: float = 0
    used: float = 0


def draw(title: str, links: list[tuple[str, str, float]], unit: str) -> str:
    """Draw (left, right, amount) links. Only positive amounts have a width, and so are drawn.

    The same name may stand on both sides. Past MOST_NODES on a side, the smallest are grouped.
    """
    links = [link for link in links if link[2] > 0]
    left, left_place = _side(((name, value) for name, _, value in links), _COLOURS)
    right, right_place = _side(((name, value) for _, name, value in links), (_GREY,))
    bands: defaultdict[tuple[int, int], float] = defaultdict(float)
    for start, end, value in links:
        bands[left_place[start], right_place[end]] += value
    scale = _FLOW_HEIGHT / (sum(bands.values()) or 1)
    height = max(_stack(left, scale), _stack(right, scale)) + 16
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" viewBox="0 0 {_WIDTH} {height:.0f}" '
        'font-family="sans-serif" font-size="13" fill="#111827">',
        f"<title>{_text(title)}</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        f'<text x="{_WIDTH // 2}" y="30" text-anchor="middle" font-size="17">{_text(title)}</text>',
        *(_band(left[a], right[b], value, scale, unit) for (a, b), value in sorted(bands.items())),
        *(_bar(node, _LEFT - _BAR, _LEFT - _BAR - 6, "end", scale, unit) for node in left),
        *(_bar(node, _RIGHT, _RIGHT + _BAR + 6, "start", scale, unit) for node in right),
        "</svg>\n",
    ]
    return "\n".join(parts)


def _side(
    amounts: Iterable[tuple[str, float]], colours: tuple[str, ...]
) -> tuple[list[_Node], dict[str, int]]:
    totals: defaultdict[str, float] = defaultdict(float)
    for name, value in amounts:
        totals[name] += value
    ranked = sorted(totals, key=lambda name: -totals[name])
    shown = len(ranked) if len(ranked) <= MOST_NODES else MOST_NODES - 1
    nodes = [_Node(name, totals[name], c) for name, c in zip(ranked[:shown], cycle(colours))]
    if rest := ranked[shown:]:
        nodes.append(_Node(f"{len(rest):,} others", sum(totals[name] for name in rest), _GREY))
    return nodes, {name: min(place, shown) for place, name in enumerate(ranked)}


def _stack(nodes: list[_Node], scale: float) -> float:
    """Give each node room for its label, and return where the last one ends."""
    y = float(_TOP)
    for node in nodes:
        room = max(node.value * scale, _LABEL_HEIGHT)
        node.top = y + (room - node.value * scale) / 2
        y += room + _GAP
    return y


def _band(start: _Node, end: _Node, value: float, scale: float, unit: str) -> str:
    width, middle = value * scale, (_LEFT + _RIGHT) // 2
    a, b = start.top + start.used, end.top + end.used
    start.used += width
    end.used += width
    outline = (
        f"M{_LEFT} {a:.2f}C{middle} {a:.2f} {middle} {b:.2f} {_RIGHT} {b:.2f}v{width:.2f}"
        f"C{middle} {b + width:.2f} {middle} {a + width:.2f} {_LEFT} {a + width:.2f}z"
    )
    tip = _text(f"{start.label} → {end.label}: {_amount(value, unit)}")
    return (
        f'<path d="{outline}" fill="{start.colour}" fill-opacity=".45"><title>{tip}</title></path>'
    )


def _bar(node: _Node, x: int, label_x: int, anchor: str, scale: float, unit: str) -> str:
    height, label = node.value * scale, node.label
    if len(label) > _LONGEST_LABEL:
        label = f"{label[: _LONGEST_LABEL - 1]}…"
    return (
        f'<g><title>{_text(node.label)}</title><rect x="{x}" y="{node.top:.2f}" width="{_BAR}" '
        f'height="{max(height, 1):.2f}" fill="{node.colour}"/>'
        f'<text x="{label_x}" y="{node.top + height / 2 + 4:.2f}" text-anchor="{anchor}">'
        f'<tspan font-weight="bold">{_text(label)}</tspan>'
        f'<tspan dx="8" fill="#4b5563">{_text(_amount(node.value, unit))}</tspan></text></g>'
    )


def _amount(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if value >= 1000 else f"{value:.4g} {unit}"


def _text(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    return escape("".join(c if c.isprintable() else "\ufffd" for c in text))
