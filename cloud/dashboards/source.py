"""The database as Grafana's data source."""

import re
from dataclasses import dataclass, field

from ..errors import InputError
from ..ledger import schema
from ..ledger.database_history import DatabaseHistory
from ..metering.rules import points
from .model import DATA_SOURCE, TITLE, Json

_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9a-fA-F:.]+\])(?::(\d{1,5}))?", re.ASCII)


@dataclass(frozen=True)
class Source:
    address: str
    role: str
    zone: str
    settings: Json = field(default_factory=dict)

    def as_json(self, password: str) -> Json:
        return {
            **DATA_SOURCE,
            "name": TITLE,
            "access": "proxy",
            "url": self.address,
            "user": self.role,
            "jsonData": self.settings,
            "secureJsonData": {"password": password},
        }


def check_address(address: str) -> None:
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[1] or 1) < 1 << 16:
        raise InputError("--database-address must be HOST or HOST:PORT, as in database:5432.")


def describe(connection: schema.Connection, role: str, address: str | None) -> Source:
    """Without an address, Grafana is to reach the database the way this connection did."""
    info = connection.info
    host = f"[{info.host}]" if ":" in info.host else info.host
    sslmode = info.get_parameters().get("sslmode", "")
    if not sslmode.startswith("verify"):
        sslmode = "require" if connection.pgconn.ssl_in_use else "disable"
    settings = {
        "database": info.dbname,  # From Grafana 12.2, panels look for it nowhere else.
        "sslmode": sslmode,
        "postgresVersion": info.server_version // 10_000 * 100,
        "timescaledb": schema.has_hypertable(connection),
    }
    zone = points.zone(DatabaseHistory(connection)).key
    return Source(address or f"{host}:{info.port}", role, zone, settings)
