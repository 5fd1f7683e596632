"""Filings that change how signed energy is counted, since the records themselves never change."""

from dataclasses import dataclass

from .filing import Filing


@dataclass(frozen=True, kw_only=True)
class EnergyRules(Filing):
    """All energy, that of the past too, is counted by this edition of the rules."""

    TYPE = "energy rules"
    subject: str = ""
    edition: int


@dataclass(frozen=True, kw_only=True)
class Correction(Filing):
    """Overrules what is known of the point `subject` in a period. It has one of five effects."""

    TYPE = "correction"
    OF_A_POINT = True
    reason: str
    entered_by: str
    scale: str | None = None
    swap: bool = False
    import_mwh: int | None = None
    export_mwh: int | None = None
    """The period had this much, evenly. A direction without a figure keeps what is known of it."""
    max_power_w: int | None = None
    drops_imports: bool = False
    file_hash: bytes | None = None
    """Only the imports from this file are dropped."""

    @property
    def has_figure(self) -> bool:
        return self.import_mwh is not None or self.export_mwh is not None

    @property
    def changes_energy(self) -> bool:
        """The others only say which readings and files count."""
        return self.swap or self.scale is not None or self.has_figure


@dataclass(frozen=True, kw_only=True)
class CorrectionWithdrawal(Filing):
    """The correction at this position counts as never entered. Point and period are its own."""

    TYPE = "correction withdrawal"
    OF_A_POINT = True
    correction: int
    reason: str
    entered_by: str
