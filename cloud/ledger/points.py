"""The site's time zone, its metering points, and who owns which when."""

from itertools import pairwise
from zoneinfo import ZoneInfo

from ..errors import InputError
from ..records.filings import FOREVER
from ..records.filings.grid import Attachment
from ..records.filings.site import Ownership, Site
from .filings import Past
from .schema import Connection, scalar
from .store import Writer

Period = tuple[int, int]


def site(past: Past) -> Site | None:
    return past.latest(Site, "")


def zone(past: Past) -> ZoneInfo:
    found = site(past)
    return ZoneInfo(found.zone if found else "UTC")


def set_zone(writer: Writer, new: ZoneInfo) -> None:
    old = site(writer.past())
    if old is None or old.zone != new.key:
        writer.declare(Site(time=writer.now_s, zone=new.key, simulated=bool(old and old.simulated)))


def names(connection: Connection) -> list[str]:
    """List every point that has or had a device, or has imported data."""
    found = connection.execute(
        "SELECT unnest(points) FROM devices"
        " UNION SELECT subject FROM filings WHERE type IN ('imported', 'outlet', 'connector')"
        " ORDER BY 1"
    )
    return [name for (name,) in found]


def exists(connection: Connection, point: str) -> bool:
    query = (
        "SELECT EXISTS (SELECT FROM devices WHERE points @> ARRAY[%s])"
        " OR EXISTS (SELECT FROM filings"
        " WHERE type IN ('imported', 'outlet', 'connector') AND subject = %s)"
    )
    return bool(scalar(connection, query, point, point))


def require(connection: Connection, point: str) -> None:
    if not exists(connection, point):
        raise InputError(f"There is no point {point!r}. See `gtime point list`.")


def bus(past: Past, point: str, time: int) -> str | None:
    changes = {change.start: change.bus for change in past.all(Attachment, point, 0, time + 1)}
    return changes[max(changes)] or None if changes else None


def tenures(past: Past, point: str) -> list[tuple[str, Period]]:
    """List a point's owners in order of time. Of two changes with one date, the later holds."""
    changes = sorted({change.start: change.owner for change in past.all(Ownership, point)}.items())
    return [
        (owner, (start, end))
        for (start, owner), (end, _) in pairwise([*changes, (FOREVER, "")])
        if owner
    ]


def owner(past: Past, point: str, start: int, end: int) -> str | None:
    """Return who owned a point throughout a period, if one account did."""
    holders = (
        name for name, (since, until) in tenures(past, point) if since <= start < end <= until
    )
    return next(holders, None)


def owned_by(past: Past, account: str) -> dict[str, list[Period]]:
    found = past.connection.execute(
        "SELECT DISTINCT subject FROM filings WHERE type = 'ownership' AND body ->> 'owner' = %s"
        " ORDER BY 1",
        [account],
    )
    periods = {
        point: [period for name, period in tenures(past, point) if name == account]
        for (point,) in found
    }
    return {point: held for point, held in periods.items() if held}
