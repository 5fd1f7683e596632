"""Entering and withdrawing corrections, and switching to the rules that know them."""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Annotated

from annotated_types import Interval

from ...accounts.rights import CUSTOMERS, OPERATORS
from ...accounts.scope import Operation, Scope
from ...common import money
from ...errors import FieldError, InputError
from ...inputs import names
from ...ledger import corrections
from ...ledger.history import LAST_POSITION, Filed, History
from ...metering.operations import access
from ...metering.operations.readings import NamePoints
from ...metering.queries import directory
from ...metering.rules import points
from ...metering.rules.points import When
from ...records.filings import FOREVER
from ...records.filings.corrections import Correction, CorrectionWithdrawal, EnergyRules
from .. import recounting
from ..recounting import Outcome
from ..rules import admission

_SCALES = (Decimal("0.0001"), Decimal(10_000))


@dataclass(frozen=True)
class ListedCorrection:
    id: int
    point: str
    start: int
    end: int | None
    reason: str
    entered_by: str
    time: int
    scale: str | None
    swap: bool
    import_mwh: int | None
    export_mwh: int | None
    max_power_w: int | None
    drops_imports: bool
    withdrawn: bool
    withdrawal_reason: str | None
    withdrawn_by: str | None


class AddCorrection(Operation[Outcome], roles=OPERATORS):
    point: str
    start: When
    end: When | None = None
    reason: str
    scale: str | None = None
    swap: bool = False
    import_kwh: str | None = None
    export_kwh: str | None = None
    max_power_w: Annotated[int | None, Interval(ge=1, le=admission.HIGHEST_W)] = None
    drop_imports: bool = False
    dry_run: bool = False

    def run(self, scope: Scope) -> Outcome:
        directory.require(scope.writable.connection, self.point)
        if self.start == "":
            raise FieldError("start", " is empty.")
        start, end = points.period(scope.history, self.start, self.end)
        correction = Correction(
            time=0,
            subject=self.point,
            start=start,
            end=end,
            reason=names.reason(self.reason),
            entered_by=scope.author,
            scale=self._scale(),
            swap=self.swap,
            import_mwh=_mwh("import_kwh", self.import_kwh),
            export_mwh=_mwh("export_kwh", self.export_kwh),
            max_power_w=self.max_power_w,
            drops_imports=self.drop_imports,
        )
        return recounting.enter(
            scope,
            correction,
            lambda history: admission.check(history, correction, scope.now_s),
            self.dry_run,
        )

    def _scale(self) -> str | None:
        if self.scale is None:
            return None
        scale = money.number_of("scale", self.scale)
        if not _SCALES[0] <= Decimal(scale) <= _SCALES[1]:
            raise FieldError(
                "scale",
                f" must be from {_SCALES[0]} to {_SCALES[1]}. To reverse a clamp, use --swap.",
            )
        return scale


class WithdrawCorrection(Operation[Outcome], roles=OPERATORS):
    id: Annotated[int, Interval(ge=0, le=LAST_POSITION)]
    reason: str
    dry_run: bool = False

    def run(self, scope: Scope) -> Outcome:
        correction = scope.writable.history().at(Correction, self.id)
        if correction is None:
            raise scope.unknown(f"correction {self.id}", "See `gtime correction list`.")
        withdrawal = CorrectionWithdrawal(
            time=0,
            subject=correction.subject,
            start=correction.start,
            end=correction.end,
            correction=self.id,
            reason=names.reason(self.reason),
            entered_by=scope.author,
        )

        def check(history: History) -> None:
            if Filed(self.id, correction) not in corrections.standing(history, correction.subject):
                raise InputError(f"Correction {self.id} is withdrawn already.")

        return recounting.enter(scope, withdrawal, check, self.dry_run)


class ListCorrections(Operation[list[ListedCorrection]], roles=CUSTOMERS):
    """A member gets those that touch their own time, and a figure only if all of it is theirs."""

    point: str | None = None

    def run(self, scope: Scope) -> list[ListedCorrection]:
        if self.point is not None:
            return _listed(scope, self.point)
        corrected = {correction.subject for correction in scope.history.current(Correction)}
        every = (
            one
            for point in scope.do(NamePoints())
            if point in corrected
            for one in _listed(scope, point)
        )
        return sorted(every, key=lambda listed: listed.id)


class SwitchRules(Operation[Outcome], roles=OPERATORS):
    """All energy is counted again, and every bill that changes is reissued."""

    dry_run: bool = False

    def run(self, scope: Scope) -> Outcome:
        if not corrections.is_first_edition(scope.writable.history()):
            return Outcome(None, self.dry_run, [], [], [])
        rules = EnergyRules(time=0, edition=corrections.LATEST_EDITION)
        return recounting.enter(scope, rules, lambda history: None, self.dry_run)


def _listed(scope: Scope, point: str) -> list[ListedCorrection]:
    history, periods = scope.history, access.visible(scope, point)
    withdrawals = {
        withdrawal.correction: withdrawal for withdrawal in history.all(CorrectionWithdrawal, point)
    }
    listed = []
    for filed in history.filed(Correction, point):
        correction, withdrawal = filed.filing, withdrawals.get(filed.position)
        if not any(since < correction.end and correction.start < until for since, until in periods):
            continue
        if not any(
            since <= correction.start and correction.end <= until for since, until in periods
        ):
            correction = replace(correction, import_mwh=None, export_mwh=None)
        shown = {
            name: value
            for name, value in vars(correction).items()
            if name not in ("subject", "file_hash", "end")
        }
        listed.append(
            ListedCorrection(
                id=filed.position,
                point=point,
                **shown,
                end=None if correction.end == FOREVER else correction.end,
                withdrawn=withdrawal is not None,
                withdrawal_reason=withdrawal.reason if withdrawal else None,
                withdrawn_by=withdrawal.entered_by if withdrawal else None,
            )
        )
    return listed


def _mwh(field: str, kwh: str | None) -> int | None:
    if kwh is None:
        return None
    mwh = Decimal(money.number_of(field, kwh, signed=False)).scaleb(6)
    if mwh != int(mwh):
        raise FieldError(field, " has at most six places after the point.")
    return int(mwh)
