"""Grafana's alert rules. The view `alerts` decides what is firing; these only pass it on."""

from .model import UID, Json, target

_SUMMARIES = {
    "silent_device": "Nothing has been heard from a device.",
    "stalled_chain": "Blocks are not being cut, or not being sealed.",
    "failed_audit": "The latest audit found problems. Run gtime audit.",
    "broker_unreachable": "No ingestor is subscribed to the broker.",
    "unbillable_readings": "A point's newest readings cannot be billed. Run gtime quality.",
    "register_step": "A register was reset or jumped. Run gtime quality.",
    "unbilled_sessions": "A charging session has no bill. Run gtime charge unbilled.",
}
_ABOVE_ZERO = {
    "refId": "B",
    "type": "threshold",
    "datasource": {"type": "__expr__", "uid": "__expr__"},
    "expression": "A",
    "conditions": [{"evaluator": {"type": "gt", "params": [0]}}],
}


def rules() -> list[Json]:
    return [_rule(name, summary) for name, summary in _SUMMARIES.items()]


def _rule(name: str, summary: str) -> Json:
    query = (
        f"SELECT subject, count(*) AS firing FROM report.alerts WHERE name = '{name}' GROUP BY 1"
    )
    period = {"relativeTimeRange": {"from": 600, "to": 0}}
    return {
        "uid": f"{UID}-{name.replace('_', '-')}",
        "title": name.replace("_", " ").capitalize(),
        "condition": "B",
        "data": [
            {"refId": "A", "datasourceUid": UID, "model": target(query), **period},
            {"refId": "B", "datasourceUid": "__expr__", "model": _ABOVE_ZERO, **period},
        ],
        "for": "0s",
        "noDataState": "OK",  # No row means that nothing is firing.
        "execErrState": "Error",
        "annotations": {"summary": summary},
        "labels": {"gtime_alert": name},
    }
