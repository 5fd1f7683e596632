"""What each connector draws, for the dispatcher to budget from."""

from collections.abc import Sequence

from ..ledger.database_history import DatabaseHistory
from ..ledger.rows import moment
from ..ledger.schema import Connection
from ..metering.rules.session import Mark
from ..records.filings.charging import Outlet
from .incoming import Load

_ASSUMED_VOLTS = 230  # On one phase, which gives the highest current.
_MOST_MA = 2**31 - 1


def measure(
    history: DatabaseHistory, point: str, loads: Sequence[Load], marks: Sequence[Mark], now: int
) -> None:
    """Go by the newest moment: its current, else its power, else the last two registers."""
    load = max(reversed(loads), key=lambda load: load.time, default=None)
    if len(marks) > 1 and marks[-2].time < marks[-1].time:
        old, new = marks[-2:]
        if load is None or load.time < new.time:
            mw = (new.import_mwh - old.import_mwh) * 3600 // (new.time - old.time)
            load = Load(new.time, None, None, mw)
    if load is None:
        return
    history.connection.execute(
        "INSERT INTO draws VALUES (%s, %s, %s) ON CONFLICT (point) DO UPDATE"
        " SET time = excluded.time, current_ma = excluded.current_ma"
        " WHERE draws.time <= excluded.time",
        [point, moment(min(load.time, now)), min(_current_ma(history, point, load), _MOST_MA)],
    )


def clear(connection: Connection, point: str, time: int) -> None:
    connection.execute(
        "INSERT INTO draws VALUES (%s, %s, 0) ON CONFLICT (point) DO UPDATE"
        " SET time = excluded.time, current_ma = 0",
        [point, moment(time)],
    )


def _current_ma(history: DatabaseHistory, point: str, load: Load) -> int:
    if load.current_ma is not None:
        return load.current_ma
    outlet = history.latest(Outlet, point)
    volts, phases = (outlet.volts, outlet.phases) if outlet else (0, 0)
    if load.phase_mw is not None:
        return load.phase_mw // (volts or _ASSUMED_VOLTS)
    return (load.total_mw or 0) // (volts * phases or _ASSUMED_VOLTS)
