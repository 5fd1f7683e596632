"""Sessions that have ended, and for which there can be no bill as things stand."""

from dataclasses import dataclass

from ...ledger.history import History
from ...metering.rules import explanations, sessions
from ...records.filings.charging import Bill
from . import billing


@dataclass(frozen=True)
class UnbilledSession:
    session: int
    point: str
    account: str | None
    """Whose card it was, if the charger says."""
    start: int
    end: int
    energy_mwh: int | None
    cause: str
    why: str
    cure: str


def of_point(history: History, point: str, start: int, end: int) -> list[UnbilledSession]:
    """Take those that began in a period. One that is known to have drawn nothing needs no bill."""
    found = []
    for session in sessions.of_point(history, point, start, end):
        mwh = session.mwh if session.source else None
        if not session.ended or session.start < start or mwh == 0:
            continue
        cause = billing.obstacle(history, session)
        if cause and history.latest(Bill, str(session.position)) is None:
            period = (session.start, session.marks[-1].time)
            found.append(
                UnbilledSession(
                    session.position,
                    point,
                    session.account,
                    *period,
                    mwh,
                    cause,
                    *explanations.of(cause),
                )
            )
    return found
