"""Builds Grafana's dashboard JSON from titles and SQL."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from textwrap import dedent
from typing import Any

Json = dict[str, Any]

UID = "gtime"
"""Of the data source and the folder; also the tag that links the dashboards."""
TITLE = "GTIME"
DATA_SOURCE = {"type": "grafana-postgresql-datasource", "uid": UID}
_COLUMNS = 24


@dataclass(frozen=True)
class Panel:
    type: str
    title: str
    sql: str
    width: int
    height: int = 8
    format: str = "table"
    defaults: Json = field(default_factory=dict)
    options: Json = field(default_factory=dict)


@dataclass(frozen=True)
class Dashboard:
    name: str
    title: str
    panels: tuple[Panel, ...]
    variables: Mapping[str, str] = field(default_factory=dict)
    """The query for each one's choices. They are users' text: write `${name:sqlstring}`."""
    since: str = "now-24h"
    until: str = "now"

    def as_json(self, zone: str) -> Json:
        return {
            "uid": f"{UID}-{self.name}",
            "title": self.title,
            "tags": [UID],
            "schemaVersion": 41,
            "editable": False,
            "timezone": zone,
            "refresh": "1m",
            "time": {"from": self.since, "to": self.until},
            "annotations": {"list": []},
            "links": [_LINKS],
            "templating": {"list": [_variable(*pair) for pair in self.variables.items()]},
            "panels": list(_laid_out(self.panels)),
        }


def stat(title: str, sql: str, unit: str = "none", width: int = 6) -> Panel:
    """One number."""
    defaults = {"unit": unit, "noValue": "unknown", "color": {"mode": "palette-classic"}}
    options = {"graphMode": "none", "colorMode": "none", "reduceOptions": {"calcs": ["last"]}}
    return Panel("stat", title, sql, width, 4, defaults=defaults, options=options)


def table(title: str, sql: str, width: int = 12) -> Panel:
    """Put units in the headings."""
    return Panel("table", title, sql, width)


def lines(title: str, sql: str, unit: str, width: int = 12) -> Panel:
    """Numbers against a column `time`, sorted by it. A null is drawn as a gap."""
    defaults = {"unit": unit, "custom": {"spanNulls": False, "showPoints": "auto"}}
    return Panel("timeseries", title, sql, width, format="time_series", defaults=defaults)


def columns(title: str, sql: str, unit: str, width: int = 12) -> Panel:
    """Stacked amounts for intervals that start at `time`, sorted by it."""
    style = {"drawStyle": "bars", "barAlignment": 1, "fillOpacity": 80}
    defaults = {"unit": unit, "custom": {**style, "stacking": {"mode": "normal"}}}
    return Panel("timeseries", title, sql, width, format="time_series", defaults=defaults)


def bars(title: str, sql: str, unit: str, width: int = 12) -> Panel:
    """Numbers against a first column of text."""
    options = {"xTickLabelSpacing": 100}
    return Panel("barchart", title, sql, width, defaults={"unit": unit}, options=options)


def timeline(title: str, sql: str, width: int = 24) -> Panel:
    """Text that holds from its `time` until the next row's."""
    defaults = {"color": {"mode": "palette-classic"}}
    return Panel("state-timeline", title, sql, width, 5, defaults=defaults)


def places(title: str, sql: str, width: int = 12) -> Panel:
    """Rows with a `latitude` and a `longitude`."""
    markers = {"type": "markers", "name": title, "location": {"mode": "auto"}, "tooltip": True}
    view = {"id": "fit", "allLayers": True, "zoom": 15}
    return Panel("geomap", title, sql, width, options={"view": view, "layers": [markers]})


def target(sql: str, format: str = "table") -> Json:
    return {
        "refId": "A",
        "datasource": DATA_SOURCE,
        "editorMode": "code",
        "rawQuery": True,
        "rawSql": dedent(sql).strip(),
        "format": format,
    }


_LINKS = {
    "type": "dashboards",
    "title": TITLE,
    "tags": [UID],
    "icon": "dashboard",
    "tooltip": "",
    "asDropdown": False,
    "targetBlank": False,
    "includeVars": False,
    "keepTime": False,
}


def _variable(name: str, sql: str) -> Json:
    return {
        "type": "query",
        "name": name,
        "label": name.capitalize(),
        "datasource": DATA_SOURCE,
        "query": sql,
        "refresh": 1,  # Whenever the dashboard is opened
    }


def _laid_out(panels: tuple[Panel, ...]) -> Iterator[Json]:
    x = y = bottom = 0
    for number, panel in enumerate(panels, 1):
        if x + panel.width > _COLUMNS:
            x, y = 0, bottom
        yield {
            "id": number,
            "type": panel.type,
            "title": panel.title,
            "datasource": DATA_SOURCE,
            "gridPos": {"x": x, "y": y, "w": panel.width, "h": panel.height},
            "interval": "1m",
            "targets": [target(panel.sql, panel.format)],
            "fieldConfig": {"defaults": panel.defaults, "overrides": []},
            "options": panel.options,
        }
        x, bottom = x + panel.width, max(bottom, y + panel.height)
