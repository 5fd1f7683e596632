"""Reads the transactions of OCPP chargers back from the ledger."""

from dataclasses import dataclass

from ...ledger.filings import Past
from ...ledger.rows import moment
from ...ledger.schema import scalar
from ...records.filings import FOREVER
from ...records.filings.ocpp import Connector, Report, Transaction
from ..charge import Charge
from . import metering

_OF_POINT = "FROM filings WHERE type = 'transaction' AND subject = %s AND position < %s"


@dataclass(frozen=True)
class History:
    position: int
    begun: Transaction
    filed: dict[int, Report]

    @property
    def point(self) -> str:
        return self.begun.subject

    @property
    def reports(self) -> list[Report]:
        return list(self.filed.values())

    @property
    def is_open(self) -> bool:
        return not metering.is_over(self.reports)

    @property
    def is_stopped(self) -> bool:
        """The charger itself has said that it ended."""
        return any(report.event == "ended" for report in self.reports)


def is_connector(past: Past, point: str) -> bool:
    return past.latest(Connector, point) is not None


def charges(past: Past, point: str, start: int, end: int) -> list[Charge]:
    """Return those that overlap a period, oldest first. An open one lasts until it is ended."""
    start, end = (min(max(time, 0), FOREVER) for time in (start, end))
    # A connector has one at a time, so only the last to begin before the period can reach into it.
    found = past.connection.execute(
        f"SELECT position {_OF_POINT} AND since < %s"
        f" AND since >= coalesce((SELECT max(since) {_OF_POINT} AND since < %s), %s)"
        " ORDER BY since, position",
        [point, past.before, moment(end), point, past.before, moment(start), moment(start)],
    ).fetchall()
    histories = filter(None, (at(past, position) for (position,) in found))
    every = (metering.charge(one.position, one.begun, one.filed) for one in histories)
    return [
        one for one in every if not one.ended or one.marks[-1].time > start or one.start >= start
    ]


def at(past: Past, position: int | None) -> History | None:
    begun = None if position is None else past.at(Transaction, position)
    if position is None or begun is None:
        return None
    reports = past.filed(Report, str(position))
    return History(position, begun, {one.position: one.filing for one in reports})


def latest(past: Past, point: str, until: int = FOREVER) -> History | None:
    """Return the last one to begin at or before a time."""
    query = (
        f"SELECT position {_OF_POINT} AND since <= %s ORDER BY since DESC, position DESC LIMIT 1"
    )
    return at(past, scalar(past.connection, query, point, past.before, moment(until)))


def running(past: Past, point: str) -> History | None:
    found = latest(past, point)
    return found if found and found.is_open else None


def named(past: Past, station: str, name: str | None) -> History | None:
    query = (
        "SELECT max(position) FROM filings WHERE type = 'transaction'"
        " AND body ->> 'station' = %s AND body ->> 'name' = %s AND position < %s"
    )
    return at(past, scalar(past.connection, query, station, name, past.before))
