"""Enters devices in the ledger, and takes them out of service."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..inputs import names
from ..ledger import seals
from ..ledger.rows import MINER, Device
from ..ledger.store import Ledger, Writer
from ..records import keys
from ..records.filings.ocpp import Connector
from ..records.record import MAX_POINT_BYTES
from ..records.statement import Enrolment, Revocation
from . import registry

CHARGER = "charger"
KINDS = ("meter", CHARGER, MINER)
DEFAULT_MAX_POWER_W = 1_000_000
MAX_POINTS = 64
_MAX_NAME_BYTES = 64
_MAX_REASON = 200
_MAX_POWER_W = 10**11


@dataclass(frozen=True)
class Applicant:
    name: str
    kind: str
    public_key: bytes
    points: tuple[str, ...]
    max_power_w: int = DEFAULT_MAX_POWER_W
    place: str = ""
    """Where it was read from, to start error messages with."""

    @property
    def id(self) -> bytes:
        return keys.key_id(self.public_key)

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}" if self.place else problem)

    def check(self) -> None:
        if self.kind not in KINDS:
            raise self.refusal(f"{self.kind!r} is no kind of device. Use {' or '.join(KINDS)}.")
        self._check_text("name", self.name, _MAX_NAME_BYTES)
        if registry.is_id(self.name):
            raise self.refusal(f"The name {self.name!r} looks like a device id. Choose another.")
        if self.kind == MINER and self.points:
            raise self.refusal("A miner has no metering points.")
        if self.kind != MINER and not 0 < len(self.points) <= MAX_POINTS:
            raise self.refusal(f"A {self.kind} needs from 1 to {MAX_POINTS} metering points.")
        for point in self.points:
            self._check_text("point", point, MAX_POINT_BYTES)
        if not 0 < self.max_power_w <= _MAX_POWER_W:
            raise self.refusal(f"The highest power must be from 1 to {_MAX_POWER_W} W.")

    def _check_text(self, what: str, text: str, most_bytes: int) -> None:
        try:
            names.check(what, text, most_bytes)
        except InputError as error:
            raise self.refusal(str(error)) from None


def enrol(ledger: Ledger, applicants: Sequence[Applicant]) -> None:
    """Enrol all or none."""
    with ledger.filing() as writer:
        admit(writer, applicants)


def admit(writer: Writer, applicants: Sequence[Applicant]) -> None:
    for applicant in applicants:
        applicant.check()
    writer.flush()
    writer.preload(applicant.id for applicant in applicants)
    wanted = [point for applicant in applicants for point in applicant.points]
    taken: set[str] = set()
    holders: dict[str, str] = {}
    for name, points in writer.connection.execute(
        "SELECT name, points FROM active_devices WHERE name = ANY(%s) OR points && %s::text[]",
        [[a.name for a in applicants], wanted],
    ):
        taken.add(name)
        holders.update(dict.fromkeys(points, name))
    query = "SELECT subject, body ->> 'station' FROM filings WHERE type = %s AND subject = ANY(%s)"
    holders.update(writer.connection.execute(query, [Connector.TYPE, wanted]))
    for new in applicants:
        if new.name in taken:
            raise new.refusal(f"There is already a device named {new.name!r}. Choose another name.")
        taken.add(new.name)
        if known := writer.state.find(new.id):
            raise new.refusal(f"This key was enrolled as {known.device.name!r}. Use a new key.")
        for point in new.points:
            if point in holders:
                raise new.refusal(
                    f"The point {point!r} is metered by {holders[point]!r}, "
                    "and a point has one device at a time."
                )
            holders[point] = new.name
        writer.declare(
            Enrolment(
                writer.now_s, new.name, new.kind, new.public_key, list(new.points), new.max_power_w
            )
        )
    if any(new.kind == MINER for new in applicants):
        seals.follow_majority(writer)


def revoke(writer: Writer, device: Device, reason: str, successor_key: bytes | None = None) -> None:
    """Refuse the device's key from now on; its records stand. A successor takes name and points."""
    chain = writer.state.find(device.id)
    if chain is None or chain.revoked:
        raise InputError(f"{device.name!r} is revoked already.")
    if len(reason) > _MAX_REASON or not reason.isprintable():
        raise InputError(f"The reason must be one line of at most {_MAX_REASON} characters.")
    writer.declare(Revocation(writer.now_s, device.id, reason))
    if successor_key is not None:
        points = tuple(device.points)
        admit(
            writer, [Applicant(device.name, device.kind, successor_key, points, device.max_power_w)]
        )
    elif device.kind == MINER:
        seals.follow_majority(writer)
