"""The distributor's lists: substations and their chargers; and how a driver links one."""

import hmac
from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

from ..errors import InputError
from ..fleet import enrolment
from ..fleet.credentials import Credentials
from ..ledger.filings import Past
from ..ledger.rows import Device
from ..ledger.store import Writer
from ..records.filings.charging import Outlet, Substation
from ..records.filings.site import Ownership
from .central import transactions
from .timetable import TICK_S, TICKS


def admitted(past: Past) -> list[Outlet]:
    return [outlet for outlet in past.current(Outlet) if outlet.substation]


def find(past: Past, point: str) -> Outlet | None:
    found = past.latest(Outlet, point)
    return found if found and found.substation else None


def require(past: Past, point: str) -> Outlet:
    if (found := find(past, point)) is None:
        raise InputError(f"No charger at {point[:80]!r} is admitted. See `gtime charge admit`.")
    return found


def device_of(past: Past, point: str) -> Device | None:
    query = "SELECT * FROM active_devices WHERE points @> ARRAY[%s] AND kind = %s"
    row = past.connection.execute(query, [point, enrolment.CHARGER]).fetchone()
    return Device(*row) if row else None


def admit(writer: Writer, outlet: Outlet) -> None:
    past, point = writer.past(), outlet.subject
    if past.latest(Substation, outlet.substation) is None:
        raise InputError(
            f"There is no substation {outlet.substation!r}. Add it with `gtime charge substation`."
        )
    device = device_of(past, point)
    if device is None and not transactions.is_connector(past, point):
        raise InputError(
            f"{point!r} is no charger's point. See `gtime device list` and `gtime ocpp list`."
        )
    for other in device.points if device else ():
        if other != point and find(past, other):
            raise InputError(f"That charger takes part already, by its point {other!r}.")
    if outlet.safe_ma > outlet.max_ma:
        raise InputError("The safe current cannot be above the highest.")
    writer.file(outlet)


def limits_w(substation: Substation, first: int) -> list[int]:
    """A lower limit holds from a tick early, since vehicles take seconds to follow."""
    zone = ZoneInfo(substation.zone)
    ticks = (datetime.fromtimestamp(first + tick * TICK_S, zone) for tick in range(TICKS + 1))
    return list(map(min, pairwise(substation.limit_w[local.hour] for local in ticks)))


def link_code(past: Past, credentials: Credentials, point: str) -> str:
    """A code serves once, since each change of owner changes it."""
    return credentials.link_code(point, len(past.all(Ownership, point)))


def link(writer: Writer, credentials: Credentials, point: str, code: str, account: str) -> None:
    typed = "".join(filter(str.isalnum, code.upper())).encode()
    right = link_code(writer.past(), credentials, point).replace("-", "").encode()
    if not hmac.compare_digest(typed, right) or not find(writer.past(), point):
        raise InputError("No charger has that name and code. Ask the distributor for a new code.")
    writer.file(Ownership(time=0, subject=point, start=writer.now_s, owner=account))
