"""Grafana's set-up, and the plain stream."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..accounts.rights import AT_CONSOLE
from ..accounts.scope import Operation, Scope
from ..errors import InputError
from ..fleet import broker
from ..inputs.broker import Address, read_ca
from ..metering.queries import directory
from . import export, reader, source
from .source import Source

OFF = "off"


@dataclass(frozen=True)
class Pushed:
    role: str
    dashboards: list[str]
    alert_rules: list[str]


@dataclass(frozen=True)
class Written:
    role: str
    files: list[str]


class PushDashboards(Operation[Pushed], roles=AT_CONSOLE):
    url: str
    token: str
    database_address: str | None = None
    role: str | None = None
    role_password: str = ""

    def run(self, scope: Scope) -> Pushed:
        from . import push

        grafana = push.client(self.url, self.token.strip())
        if self.role and not self.role_password:
            raise InputError(
                f"Put the password of the role {self.role!r} in {export.PASSWORD_VARIABLE}."
            )
        database, password = _admit_reader(scope, self.role, self.database_address)
        done = push.provision(grafana, database, password or self.role_password)
        push.check_connection(grafana, database)
        return Pushed(database.role, done["dashboards"], done["alert_rules"])


class ExportDashboards(Operation[Written], roles=AT_CONSOLE):
    folder: Path
    database_address: str | None = None
    role: str | None = None

    def run(self, scope: Scope) -> Written:
        database, password = _admit_reader(scope, self.role, self.database_address)
        return Written(database.role, list(map(str, export.write(self.folder, database, password))))


class SetStream(Operation[str | None], roles=AT_CONSOLE):
    """Returns the broker without its login, or None if the stream is off."""

    url: str
    point: Sequence[str] = ()
    broker_ca: Path | None = None

    def run(self, scope: Scope) -> str | None:
        if self.url == OFF:
            scope.home.remember(stream=None)
            return None
        scope.home.settings()
        for point in self.point:
            directory.require(scope.connection, point)
        ca = read_ca(self.broker_ca) if self.broker_ca else None
        address = Address.parse(self.url, ca)
        with broker.connect(address):
            wanted = {"url": self.url, "ca": (ca or b"").hex(), "points": list(self.point)}
            scope.home.remember(stream=wanted)
        return address.url()


def _admit_reader(scope: Scope, role: str | None, address: str | None) -> tuple[Source, str | None]:
    """Return the data source, and its password unless the role is the user's own."""
    if address is not None:
        source.check_address(address)
    password = None
    if role:
        reader.admit(scope.connection, role)
    else:
        credentials = scope.home.credentials()
        role = f"{credentials.service_name()}_reader"
        password = credentials.database_password(role)
        reader.create(scope.connection, role, password)
    return source.describe(scope.connection, role, address), password
