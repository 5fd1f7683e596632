"""Which points there are."""

from ...common.spans import Period
from ...errors import InputError
from ...ledger.database_history import DatabaseHistory
from ...ledger.schema import Connection, scalar
from ..rules import points


def names(connection: Connection) -> list[str]:
    """List every point that has or had a device, or has imported data."""
    selected = connection.execute(
        "SELECT unnest(points) FROM devices"
        " UNION SELECT subject FROM filings WHERE type IN ('imported', 'outlet', 'connector')"
        " ORDER BY 1"
    )
    return [name for (name,) in selected]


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


def owned_by(history: DatabaseHistory, account: str) -> dict[str, list[Period]]:
    subjects = history.connection.execute(
        "SELECT DISTINCT subject FROM filings WHERE type = 'ownership' AND body ->> 'owner' = %s"
        " ORDER BY 1",
        [account],
    )
    periods = {point: points.held_by(history, point, account) for (point,) in subjects}
    return {point: held for point, held in periods.items() if held}
