"""What is done to an installation as a whole: audit, rebuild, backup, and its broker's set-up."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ..accounts.rights import AT_CONSOLE
from ..accounts.scope import Operation, Scope
from ..alerts.queries import note_audit
from ..errors import InputError
from ..ledger import contracts
from ..ledger.audit import audit
from ..ledger.rebuild import rebuild
from ..ledger.replay import Expectations, Report
from ..metering import reporting
from ..records.checkpoint import Anchor
from ..records.seal import Pins
from ..trust import offline
from . import backup
from .home import Home


@dataclass(frozen=True)
class Audited:
    ok: bool
    records: int
    blocks: int
    problems: list[str]

    @classmethod
    def of(cls, report: Report) -> Self:
        more = [f"and {report.more_problems} more"] if report.more_problems else []
        return cls(not report.problems, report.records, report.blocks, report.problems + more)


class Audit(Operation[Audited], roles=AT_CONSOLE):
    """The key, the miners and the anchors are what the auditor knows from elsewhere."""

    replay: bool = False
    archive: Path | None = None
    """An export to audit, instead of the home."""
    key: bytes | None = None
    miners: Pins = Pins()
    anchors: tuple[Anchor, ...] = ()

    def run(self, scope: Scope) -> Audited:
        if self.replay and self.archive:
            raise InputError(
                "Contracts are replayed in a database. Load the export with `gtime restore`, "
                "then run `gtime audit --replay` in that home."
            )
        expected = Expectations(self.key, self.miners, self.anchors)
        with scope.progress("Auditing", "entries") as progress:
            if self.archive:
                return Audited.of(offline.audit_export(self.archive, expected, progress))
            report = audit(scope.ledger, progress, expected, scope.patience_s)
            if self.replay:
                from .contracts import ALL

                contracts.replay(scope.history, ALL, report, progress)
        if expected == Expectations():  # Else a wrong option could raise the alert.
            note_audit(scope.connection, report)
        return Audited.of(report)


class Rebuild(Operation[int], roles=AT_CONSOLE):
    """Returns the number of entries."""

    def run(self, scope: Scope) -> int:
        with scope.progress("Rebuilding", "entries") as progress:
            return rebuild(scope.ledger, progress)


class BackUp(Operation[int], roles=AT_CONSOLE):
    """Returns the number of blocks that the copy holds."""

    folder: Path

    def run(self, scope: Scope) -> int:
        home, copy = Home(scope.home.path), Home(self.folder)
        credentials = home.credentials()
        if copy.exists() and copy.credentials() != credentials:
            raise InputError(f"{copy.path} holds another installation. Name another folder.")
        with scope.progress("Copying", "blocks") as progress:
            return backup.copy(home, copy, progress)


class RestoreBackup(Operation[Audited], roles=AT_CONSOLE):
    """Copies the files, brings the database and the archive level with each other, and audits."""

    folder: Path

    def run(self, scope: Scope) -> Audited:
        home, copy = Home(scope.home.path), Home(self.folder)
        copy.credentials()
        if home.path.exists() and any(home.path.iterdir()):
            raise InputError(f"{home.path} is not empty. Move it aside, or name another folder.")
        with scope.progress("Copying", "blocks") as progress:
            backup.copy(copy, home, progress)
        scope.note(f"The files are in {home.path}. Next is the database.")
        scope.do(Rebuild())  # Blocks that only the database has
        scope.prepare(scope.ledger)  # Blocks that only the archive has
        reporting.refresh(scope.connection)
        return scope.do(Audit())


class PrepareBroker(Operation[str], roles=AT_CONSOLE):
    """Returns the broker's URL. It may found a home."""

    folder: Path
    address: str

    def run(self, scope: Scope) -> str:
        from . import broker_files

        return broker_files.prepare(Home(scope.home.path), self.folder, self.address).url()
