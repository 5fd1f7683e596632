"""A file that proves several entries at once: a certificate or a receipt, and what it rests on."""

from dataclasses import dataclass
from typing import TypeVar

from . import envelope, record, statement
from .encoding import MalformedError
from .filings import Filing
from .proof import Inclusion, Issuer, Miner, Placement
from .seal import Pins
from .statement import Enrolment, Statement

Kind = TypeVar("Kind", bound=Statement)


@dataclass(frozen=True)
class Dossier(Statement):
    """The first of its entries is what it is about."""

    TYPE = "dossier"
    founding_key: bytes
    successions: list[bytes]
    miners: list[Miner]
    entries: list[Inclusion]


class Opened:
    """A dossier in which every signature, path and seal holds; else MalformedError is raised."""

    def __init__(self, data: bytes, ledger_key: bytes | None, pins: Pins) -> None:
        signed = envelope.parse(data)
        dossier = statement.parse(signed, Dossier)
        self.issuer = Issuer(signed, dossier, ledger_key, pins)
        self.placements: list[Placement] = [
            self.issuer.place(inclusion) for inclusion in dossier.entries
        ]
        self._entries = {
            inclusion.position: statement.parse_entry(inclusion.entry)
            for inclusion in dossier.entries
        }
        if not self._entries:
            raise MalformedError("it holds no entry")
        self.about = dossier.entries[0].position
        for position, entry in self._entries.items():
            if isinstance(entry, statement.Signed) and not self.issuer.has_signed(entry.envelope):
                raise MalformedError(f"the ledger did not sign entry {position}")

    def is_about(self, kind: type[Filing]) -> bool:
        return self.about in self.statements(kind)

    def statements(self, kind: type[Kind]) -> dict[int, Kind]:
        return {
            position: entry.statement
            for position, entry in self._entries.items()
            if isinstance(entry, statement.Signed) and isinstance(entry.statement, kind)
        }

    def record(self, position: int, point: str) -> record.Record:
        """Return a record that a device enrolled for the point has signed."""
        entry = self._entries.get(position)
        if not isinstance(entry, record.Record) or entry.point != point:
            raise MalformedError(f"it lacks the record of entry {position}")
        for enrolled, device in self.statements(Enrolment).items():
            if (
                enrolled < position
                and point in device.points
                and entry.envelope.is_signed_by(device.key)
            ):
                return entry
        raise MalformedError(f"no meter enrolled for the point signed entry {position}")
