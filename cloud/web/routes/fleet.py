"""Devices, and the state of the installation."""

from typing import Any

from fastapi import APIRouter

from ...alerts.operations import GetStatus, ListAlerts, ListQuarantined
from ...alerts.queries import Alert, Quarantined
from ...common import paging
from ...fleet.operations.devices import ListConditions
from ...fleet.registry import Device
from ..context import Caller, guard
from ..shapes import After, Limit, Page

router = APIRouter(tags=["fleet"])


@router.get("/devices", response_model=Page[Device], dependencies=guard(ListConditions))
def list_devices(client: Caller, limit: Limit = 100, after: After = None) -> object:
    """Meters and chargers, in the order of enrolment."""
    return client.do(ListConditions(limit=limit, after=after))


@router.get("/status", dependencies=guard(GetStatus))
def get_status(client: Caller) -> dict[str, Any]:
    """The figures of `gtime status`."""
    return dict(client.do(GetStatus()))


@router.get("/alerts", response_model=Page[Alert], dependencies=guard(ListAlerts))
def list_alerts(client: Caller, limit: Limit = 100, after: After = None) -> object:
    return paging.page_after(client.do(ListAlerts()), after, limit, "{name} {subject}".format_map)


@router.get("/quarantine", response_model=list[Quarantined], dependencies=guard(ListQuarantined))
def list_quarantined(client: Caller, limit: Limit = 20) -> object:
    """The latest messages that the ledger refused."""
    return client.do(ListQuarantined(limit=limit))
