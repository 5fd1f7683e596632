"""Enters what changes how energy is counted, says what follows from it, and reissues the bills."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..accounts.scope import Scope
from ..agreements.rules import issuing, network_charges
from ..charging import jobs as charging
from ..charging.rules import billing
from ..community.rules import statements
from ..ledger import changes, runner
from ..ledger.changes import Change
from ..ledger.history import History
from ..ledger.rehearsal import News, Supposed
from ..metering import reporting
from ..metering.queries import directory
from ..metering.rules import energy
from ..origin.rules import certificates
from ..records.filings import Filing
from ..records.filings.origin import Plant

_BILLING = (issuing.CONTRACT, billing.CONTRACT, network_charges.CONTRACT, statements.CONTRACT)


@dataclass(frozen=True)
class EnergyChange:
    """A point's energy over the period that an entry bears on."""

    point: str
    was_import_mwh: int | None
    import_mwh: int | None
    was_export_mwh: int | None
    export_mwh: int | None


@dataclass(frozen=True)
class Outcome:
    id: int | None
    """None in a dry run."""
    dry_run: bool
    energy: list[EnergyChange]
    changes: list[Change]
    certificates: list[int]
    """Those that rest on energy that is then corrected, or on readings that no longer count."""


def enter(scope: Scope, filing: Filing, check: Callable[[History], None], dry_run: bool) -> Outcome:
    """What would change is worked out first, and without the writers' lock."""
    ledger = scope.writable
    check(before := ledger.snapshot())
    after = Supposed.after(before).then([filing], scope.now_s)
    affected = [filing.subject] if filing.subject else directory.names(ledger.connection)
    with scope.progress("Comparing", "steps") as progress:
        differing = []
        for done, point in enumerate(affected, 1):
            differing += _energy_change(before, after, point, filing)
            progress(done, len(affected))
        documents = changes.brought_by(before, filing, _BILLING, scope.now_s, progress)
    unfounded = [
        filed.position
        for plant in before.current(Plant)
        if plant.subject in affected
        for filed in certificates.unfounded(after, plant.subject, filing.start, filing.end)
    ]
    position = None
    if not dry_run:
        with scope.filing() as writer:
            check(writer.history())
            position = writer.state.position
            writer.file(filing)
        _reissue(scope, filing, documents)
    return Outcome(position, dry_run, differing, documents, unfounded)


def _reissue(scope: Scope, filing: Filing, documents: Sequence[Change]) -> None:
    """Statements wait for the next settling, so that several corrections bring one revision."""
    ledger = scope.ledger
    with scope.progress("Reissuing", "steps") as progress:
        reporting.refresh(ledger.connection, progress)
        for contract in _BILLING[:-1] if documents else ():
            runner.run_on(ledger, contract, ledger.snapshot(), News.of(filing), progress)
        charging.tell_of_unbilled(ledger)
    ledger.cut_blocks()


def _energy_change(
    before: History, after: History, point: str, filing: Filing
) -> list[EnergyChange]:
    period = (filing.start, filing.end)
    (old,), (new,) = energy.series(before, point, period), energy.series(after, point, period)
    imports, exports = (old.imported.mwh, new.imported.mwh), (old.exported.mwh, new.exported.mwh)
    is_same = imports[0] == imports[1] and exports[0] == exports[1]
    return [] if is_same and not filing.subject else [EnergyChange(point, *imports, *exports)]
