"""Tells of readings, blocks and seals as they reach the ledger."""

from collections.abc import Callable

from ..common import display
from ..ledger import seals, tables
from ..ledger.schema import Connection
from ..records.record import Event


class Ticker:
    def __init__(self, connection: Connection, say: Callable[[str], None]) -> None:
        self._connection = connection
        self._say = say
        self._position = self._event_position = tables.count_entries(connection)
        self._blocks = self._final = tables.load_tip(connection).index

    def show_news(self) -> None:
        for position, when, point, power_mw, import_mwh, export_mwh in self._connection.execute(
            "SELECT position, time, point, power_mw, import_mwh, export_mwh FROM readings"
            " WHERE position >= %s AND time > now() - interval '1 minute'"
            " AND flags = 0 AND power_mw IS NOT NULL ORDER BY position",
            [self._position],
        ):
            self._position = position + 1
            self._say(
                f"{when:%H:%M:%S}  reading  {point:<9} {power_mw // 1000:>6} W"
                f"  import {display.decimal(import_mwh, 3):>9} Wh"
                f"  export {display.decimal(export_mwh, 3):>9} Wh"
            )
        for position, when, point, state in self._connection.execute(
            "SELECT position, time, point, detail ->> '1' FROM events WHERE position >= %s"
            " AND kind = 1 AND detail -> '0' = to_jsonb(%s) AND flags = 0 ORDER BY position",
            [self._event_position, Event.CHARGER_STATE.value],
        ):
            self._event_position = position + 1
            self._say(f"{when:%H:%M:%S}  charger  {point:<9} state {state}")
        final = tables.final_blocks(self._connection)
        for index, when, count, digest in self._connection.execute(
            "SELECT index, time, count, hash FROM blocks WHERE index >= %s ORDER BY index",
            [self._blocks],
        ):
            self._blocks = index + 1
            self._say(
                f"{when:%H:%M:%S}  block {index} closed with {count} entries, {digest.hex()[:16]}"
            )
        for index in range(self._final, final):
            self._final = index + 1
            sealed = len(seals.of_block(self._connection, index))
            self._say(f"{'':8}  block {index} is final, sealed by {sealed} miners")
