"""The routes outside the versioned API: the page itself, health and metrics."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse, JSONResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...alerts.operations import CheckHealth, Figures, GetFigures
from ..context import Anybody, Caller, guard

router = APIRouter(tags=["monitoring"])

_COUNTERS = {
    "records": "Records in the ledger",
    "flagged": "Records that are chained but not billable",
    "blocks": "Blocks cut",
    "final_blocks": "Blocks with a quorum of seals",
}
_GAUGES = {
    "devices": "Meters and chargers in service",
    "entries_awaiting_block": "Entries that are in no block yet",
}


@router.get("/", include_in_schema=False)
async def get_page() -> Response:
    return FileResponse(Path(__file__).parent.parent / "static" / "index.html")


@router.get("/health")
def get_health(client: Anybody) -> Response:
    """200 while the database holds the ledger and the broker is reached, else 503."""
    ok = client.do(CheckHealth())
    return JSONResponse({"ok": ok}, 200 if ok else 503)


@router.get("/metrics", dependencies=guard(GetFigures))
def get_metrics(client: Caller) -> Response:
    """For Prometheus. No series names a point or a device."""
    metrics = generate_latest(_Metrics(client.do(GetFigures())))
    return Response(metrics, media_type=CONTENT_TYPE_PLAIN_0_0_4)


class _Metrics(Collector):
    def __init__(self, figures: Figures) -> None:
        self._figures = figures

    def collect(self) -> Iterator[Metric]:
        summary = dict[str, Any](self._figures.summary)
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(f"gtime_{name}", meaning, summary[name])
        for name, meaning in _GAUGES.items():
            yield GaugeMetricFamily(f"gtime_{name}", meaning, summary[name])
        for event, time in (
            ("block", summary["last_block_time"]),
            ("audit", self._figures.last_audit_s),
        ):
            if time is not None:
                name = f"gtime_last_{event}_timestamp_seconds"
                yield GaugeMetricFamily(name, f"When the last {event} was made", time)
        refused = CounterMetricFamily("gtime_refused", "Messages refused", labels=["reason"])
        for reason, total in summary["refused"].items():
            refused.add_metric([reason], total)
        yield refused
        gauge = GaugeMetricFamily("gtime_alerts", "Alerts that are firing", labels=["name"])
        for name, count in self._figures.firing.items():
            gauge.add_metric([name], count)
        yield gauge
