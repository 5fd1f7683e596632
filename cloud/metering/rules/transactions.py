"""Reads the transactions of OCPP chargers back from the ledger."""

from dataclasses import dataclass

from ...ledger.history import Filed, History
from ...records.filings import FOREVER
from ...records.filings.ocpp import Connector, Report, Transaction
from .reports import is_over, session_of
from .session import Session


@dataclass(frozen=True)
class TransactionLog:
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
        return not is_over(self.reports)

    @property
    def is_stopped(self) -> bool:
        """The charger itself has said that it ended."""
        return any(report.event == "ended" for report in self.reports)


def is_connector(history: History, point: str) -> bool:
    return history.latest(Connector, point) is not None


def sessions(history: History, point: str, start: int, end: int) -> list[Session]:
    """Return those that overlap a period, oldest first. An open one lasts until it is ended."""
    start, end = (min(max(time, 0), FOREVER) for time in (start, end))
    logs = (_log(history, begun) for begun in history.in_turn(Transaction, point, start, end))
    return [
        session
        for session in (session_of(log.position, log.begun, log.filed) for log in logs)
        if not session.ended or session.marks[-1].time > start or session.start >= start
    ]


def at(history: History, position: int | None) -> TransactionLog | None:
    if position is None or (begun := history.at(Transaction, position)) is None:
        return None
    return _log(history, Filed(position, begun))


def latest(history: History, point: str, until: int = FOREVER) -> TransactionLog | None:
    """Return the last one to begin at or before a time."""
    begun = history.in_turn(Transaction, point, until + 1, until + 1)
    return _log(history, begun[-1]) if begun else None


def running(history: History, point: str) -> TransactionLog | None:
    log = latest(history, point)
    return log if log and log.is_open else None


def _log(history: History, begun: Filed[Transaction]) -> TransactionLog:
    reports = {filed.position: filed.filing for filed in history.filed(Report, str(begun.position))}
    return TransactionLog(begun.position, begun.filing, reports)
