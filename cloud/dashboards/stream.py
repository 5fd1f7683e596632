"""Each point's latest billable reading as plain JSON, announced to Home Assistant."""

import hashlib
import json
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from urllib.parse import quote

from ..ledger.schema import Connection, scalar

# Home Assistant's name, device class, state class and unit, by field.
_SENSORS = {
    "import_mwh": ("Energy imported", "energy", "total_increasing", "Wh"),
    "export_mwh": ("Energy exported", "energy", "total_increasing", "Wh"),
    "power_mw": ("Power", "power", "measurement", "W"),
    "voltage_mv": ("Voltage", "voltage", "measurement", "V"),
}
_LATEST = f"""
SELECT name, position, extract(epoch FROM time)::bigint, {", ".join(_SENSORS)} FROM (
    SELECT unnest(points) AS name FROM active_devices d JOIN contacts c ON c.device = d.position
    WHERE c.last_seen > %s::timestamptz - interval '1 minute'
) heard, LATERAL (
    SELECT * FROM last_billable(name) WHERE name NOT IN (SELECT point FROM reviewed_points)
    UNION ALL (
        SELECT r.* FROM reviewed_points p, readings_between(name, '-infinity', 'infinity') r
        WHERE p.point = name AND counts(flags, position, judged, left_out)
        ORDER BY utc_day(time) DESC, time DESC, position DESC LIMIT 1
    )
) latest
"""


def topic(point: str) -> str:
    return f"gtime/points/v1/{quote(point, safe='')}"


class Stream:
    def __init__(self, connection: Connection, only: Collection[str]) -> None:
        self._connection = connection
        self._only = only
        self._polled = datetime.fromtimestamp(0, UTC)
        self._sent: dict[str, int] = {}

    def news(self) -> Iterator[tuple[str, str]]:
        """Yield topics and bodies, all of them meant to be retained."""
        since, self._polled = self._polled, scalar(self._connection, "SELECT now()")
        for point, position, time, *values in self._connection.execute(_LATEST, [since]):
            if self._sent.get(point) == position or (self._only and point not in self._only):
                continue
            if point not in self._sent:
                yield from _discovery(point)
            self._sent[point] = position
            fields = dict(zip(_SENSORS, values, strict=True))
            yield topic(point), json.dumps({"point": point, "time": time, **fields})


def _discovery(point: str) -> Iterator[tuple[str, str]]:
    node = "gtime_" + hashlib.sha256(point.encode()).hexdigest()[:16]
    for field, (name, device_class, state_class, unit) in _SENSORS.items():
        value = f"value_json.{field}"
        config = {
            "name": name,
            "unique_id": f"{node}_{field}",
            "state_topic": topic(point),
            "value_template": f"{{{{ none if {value} is none else {value} / 1000 }}}}",
            "device_class": device_class,
            "state_class": state_class,
            "unit_of_measurement": unit,
            "device": {"identifiers": [node], "name": point, "manufacturer": "GTIME"},
        }
        yield f"homeassistant/sensor/{node}/{field}/config", json.dumps(config)
