"""The distributor's lists: substations and their chargers; and how a driver links one."""

import hmac
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

from ...accounts.credentials import Credentials
from ...errors import InputError
from ...ledger.history import History
from ...ledger.rows import Device
from ...metering.rules import transactions
from ...records.filings.charging import Outlet, Substation
from ...records.filings.site import Ownership
from .timetable import TICK_S, TICKS


def admitted(history: History) -> list[Outlet]:
    return [outlet for outlet in history.current(Outlet) if outlet.substation]


def find(history: History, point: str) -> Outlet | None:
    outlet = history.latest(Outlet, point)
    return outlet if outlet and outlet.substation else None


def require(history: History, point: str) -> Outlet:
    if (outlet := find(history, point)) is None:
        raise InputError(f"No charger at {point[:80]!r} is admitted. See `gtime charge admit`.")
    return outlet


def check_admission(history: History, outlet: Outlet, device: Device | None) -> None:
    """`device` is our own charger at its point, if there is one."""
    point = outlet.subject
    if history.latest(Substation, outlet.substation) is None:
        raise InputError(
            f"There is no substation {outlet.substation!r}. Add it with `gtime charge substation`."
        )
    if device is None and not transactions.is_connector(history, point):
        raise InputError(
            f"{point!r} is no charger's point. See `gtime device list` and `gtime ocpp list`."
        )
    for other in device.points if device else ():
        if other != point and find(history, other):
            raise InputError(f"That charger takes part already, by its point {other!r}.")
    if outlet.safe_ma > outlet.max_ma:
        raise InputError("The safe current cannot be above the highest.")


def limits_w(substation: Substation, first: int) -> list[int]:
    """A lower limit holds from a tick early, since vehicles take seconds to follow."""
    zone = ZoneInfo(substation.zone)
    ticks = (datetime.fromtimestamp(first + tick * TICK_S, zone) for tick in range(TICKS + 1))
    return list(map(min, pairwise(substation.limit_w[local.hour] for local in ticks)))


def link_code(history: History, credentials: Credentials, point: str) -> str:
    """A code serves once, since each change of owner changes it."""
    return credentials.link_code(point, len(history.all(Ownership, point)))


def check_link(history: History, credentials: Credentials, point: str, code: str) -> None:
    typed = "".join(filter(str.isalnum, code.upper())).encode()
    right = link_code(history, credentials, point).replace("-", "").encode()
    if not hmac.compare_digest(typed, right) or not find(history, point):
        raise InputError("No charger has that name and code. Ask the distributor for a new code.")
