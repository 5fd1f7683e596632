"""Enrolling, listing and revoking devices, and how many miners must seal a block."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from annotated_types import Interval

from ...accounts.credentials import Credentials
from ...accounts.rights import AT_CONSOLE, OPERATORS
from ...accounts.scope import Operation, Scope
from ...common import paging
from ...common.paging import Page
from ...ledger import rows, seals
from ...ledger.history import LAST_POSITION
from ...records import keys
from ...records.keys import PrivateKey
from .. import completeness, enrolment, registry, roster
from ..completeness import Completeness
from ..registry import Device, Enrolled
from ..roster import Wanted

Login = dict[str, str | None]
"""A device's name, id, link key and broker login, and where its key is if that was made here."""


@dataclass(frozen=True)
class Revoked:
    name: str
    device_id: str
    revoked: bool = True


@dataclass(frozen=True)
class Quorum:
    miners: int
    quorum: int
    fixed: bool
    work_bits: int


class AddDevices(Operation[list[Login]], roles=AT_CONSOLE):
    """All or none. It may found a home."""

    wanted: Sequence[Wanted]
    folder: Path = Path()
    """Where the files of public keys are looked for."""

    def run(self, scope: Scope) -> list[Login]:
        applications = [roster.application(wanted, self.folder) for wanted in self.wanted]
        scope.home.create()
        credentials, logins = scope.home.credentials(), []
        with scope.filing() as writer, scope.progress("Storing keys", "keys") as progress:
            enrolment.admit(writer, [applicant for applicant, _ in applications])
            for applicant, key in applications:
                logins.append(
                    _login(scope, credentials, applicant.name, applicant.kind, applicant.id, key)
                )
                progress(len(logins), len(applications))
        return logins


class RekeyDevice(Operation[Login], roles=AT_CONSOLE):
    device: str
    public_key: str | None = None
    reason: str = ""

    def run(self, scope: Scope) -> Login:
        public_key, private_key = roster.key_pair(self.public_key)
        with scope.filing() as writer:
            old = registry.find(writer.connection, self.device)
            enrolment.revoke(writer, old, self.reason, public_key)
            login = _login(
                scope,
                scope.home.credentials(),
                old.name,
                old.kind,
                keys.key_id(public_key),
                private_key,
            )
        return login | {"replaces": old.id.hex()}


class RevokeDevice(Operation[Revoked], roles=OPERATORS):
    device: str
    reason: str = ""

    def run(self, scope: Scope) -> Revoked:
        with scope.filing() as writer:
            device = registry.find(writer.connection, self.device)
            enrolment.revoke(writer, device, self.reason)
        return Revoked(device.name, device.id.hex())


class ListDevices(Operation[list[Enrolled]], roles=OPERATORS):
    def run(self, scope: Scope) -> list[Enrolled]:
        return registry.listing(scope.connection)


class GetSecrets(Operation[dict[str, dict[str, str]]], roles=AT_CONSOLE):
    """Returns link keys and broker logins, by device id."""

    device_ids: Sequence[str]

    def run(self, scope: Scope) -> dict[str, dict[str, str]]:
        credentials = scope.home.credentials()
        return {hexed: credentials.of_device(bytes.fromhex(hexed)) for hexed in self.device_ids}


class ListConditions(Operation[Page[Device]], roles=OPERATORS):
    limit: int
    after: str | None = None

    def run(self, scope: Scope) -> Page[Device]:
        devices = registry.conditions(scope.connection, self.after, self.limit + 1)
        return paging.page(devices, self.limit, lambda device: device["device_id"])


class ReportDevices(Operation[list[Completeness]], roles=OPERATORS):
    device: str | None = None

    def run(self, scope: Scope) -> list[Completeness]:
        name = registry.find(scope.connection, self.device).name if self.device else None
        return completeness.report(scope.connection, name)


class SetQuorum(Operation[Quorum], roles=OPERATORS):
    """What is left out stays as it is."""

    seals: Annotated[int | None, Interval(ge=1, le=1000)] = None
    majority: bool = False
    work_bits: Annotated[int | None, Interval(ge=0, le=24)] = None

    def run(self, scope: Scope) -> Quorum:
        connection = scope.writable.connection
        if self.seals or self.majority or self.work_bits is not None:
            with scope.filing() as writer:
                now = seals.rule_at(connection, writer.state.position)
                kept = now.quorum if now.fixed and not self.majority else None
                seals.set_rule(writer, self.seals or kept, self.work_bits)
        rule = seals.rule_at(connection, LAST_POSITION)
        return Quorum(len(seals.miners(connection)), rule.quorum, rule.fixed, rule.work_bits)


def _login(
    scope: Scope,
    credentials: Credentials,
    name: str,
    kind: str,
    device_id: bytes,
    key: PrivateKey | None,
) -> Login:
    """Call it before the commit, so that no device is enrolled with a key that nobody has."""
    login: Login = {"name": name, "device_id": device_id.hex()}
    login |= credentials.of_device(device_id)
    if kind == rows.MINER:
        login["ledger_key"] = (scope.ledger.founding_key() or b"").hex()
    return login | {"private_key_file": str(scope.home.store_device_key(key)) if key else None}
