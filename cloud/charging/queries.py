"""SQL for what lies outside the ledger, and for lists that no rule depends on."""

from collections.abc import Iterator

from ..fleet import enrolment
from ..ledger.database_history import DatabaseHistory
from ..ledger.history import Filed
from ..ledger.rows import Device
from ..ledger.schema import Connection, scalar
from ..records.filings.charging import Bill
from .rules.control import Draw


def bills(
    history: DatabaseHistory,
    account: str | None,
    below: int,
    limit: int | None,
    *,
    superseded_too: bool = False,
) -> Iterator[Filed[Bill]]:
    """Yield them newest session first. An account's are those that it pays, or was asked to."""
    positions = history.connection.execute(
        "SELECT position FROM filings f WHERE type = 'bill'"
        " AND (CASE type WHEN 'bill' THEN subject::bigint END) < %(below)s"
        " AND (%(account)s::text IS NULL OR body ->> 'account' = %(account)s)"
        " AND (%(all)s OR NOT EXISTS (SELECT FROM filings"
        " WHERE type = 'bill' AND subject = f.subject AND position > f.position))"
        " ORDER BY subject::bigint DESC, position DESC LIMIT %(limit)s",
        {"below": below, "all": superseded_too, "account": account, "limit": limit},
    )
    return (Filed(at, bill) for (at,) in positions if (bill := history.at(Bill, at)))


def draws(connection: Connection) -> dict[str, Draw]:
    query = "SELECT point, date_part('epoch', time)::bigint, current_ma FROM draws"
    return {point: Draw(*draw) for point, *draw in connection.execute(query)}


def charger_at(connection: Connection, point: str) -> Device | None:
    query = "SELECT * FROM active_devices WHERE points @> ARRAY[%s] AND kind = %s"
    row = connection.execute(query, [point, enrolment.CHARGER]).fetchone()
    return Device(*row) if row else None


def latest_record_s(connection: Connection, point: str) -> int | None:
    query = (
        "SELECT date_part('epoch', latest_record)::bigint FROM active_devices d"
        " JOIN contacts ON device = d.position WHERE points @> ARRAY[%s]"
    )
    time: int | None = scalar(connection, query, point)
    return time
