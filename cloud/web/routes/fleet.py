"""Devices, and the state of the installation."""

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel

from ...fleet import registry
from ...ledger import alerts, status
from ..context import Operator, Present, Watcher
from ..shapes import After, Limit, Page, page

router = APIRouter(tags=["fleet"])


class Device(BaseModel):
    name: str
    device_id: str
    kind: str
    points: list[str]
    next_sequence: int
    enrolled: int
    revoked: int | None
    last_seen: int | None
    online: bool
    backlog_s: int | None
    """How old its newest record was when it was last heard."""
    charger_state: str | None


class Alert(BaseModel):
    name: str
    subject: str
    since: int
    detail: str


class Quarantined(BaseModel):
    time: int
    sender: str
    reason: str
    detail: str


@router.get("/devices", response_model=Page[Device])
def list_devices(
    caller: Operator, past: Present, limit: Limit = 100, after: After = None
) -> object:
    """Meters and chargers, in the order of enrolment."""
    found = registry.conditions(past.connection, after, limit + 1)
    return page(found, limit, lambda device: device["device_id"])


@router.get("/status")
def get_status(caller: Watcher, past: Present) -> dict[str, Any]:
    """The figures of `gtime status`."""
    return status.summary(past.connection)


@router.get("/alerts", response_model=Page[Alert])
def list_alerts(caller: Watcher, past: Present, limit: Limit = 100, after: After = None) -> object:
    def cursor(alert: dict[str, Any]) -> str:
        return "{name} {subject}".format(**alert)

    found = sorted(alerts.firing(past.connection), key=cursor)
    return page([alert for alert in found if cursor(alert) > (after or "")], limit, cursor)


@router.get("/quarantine", response_model=list[Quarantined])
def list_quarantined(caller: Operator, past: Present, limit: Limit = 20) -> object:
    """The latest messages that the ledger refused."""
    return status.latest_quarantined(past.connection, limit)
