"""Who holds which Wh of a certificate."""

from collections.abc import Iterable

from ...errors import InputError
from ...records.filings.origin import Certificate, Movement, Run, Transfer


class Holdings:
    def __init__(self, certificate: Certificate, movements: Iterable[Movement]) -> None:
        self._runs = {certificate.owner: [Run(0, certificate.wh)]}
        for movement in movements:
            _, self._runs[movement.holder] = self._split(movement.holder, movement.moved_wh)
            if isinstance(movement, Transfer):
                held = self._runs.get(movement.subject, []) + movement.runs
                self._runs[movement.subject] = sorted(held, key=lambda run: run.first)

    def of(self, account: str) -> int:
        return sum(run.wh for run in self._runs.get(account, []))

    def by_account(self) -> dict[str, int]:
        return {account: self.of(account) for account, runs in self._runs.items() if runs}

    def lowest(self, account: str, wh: int) -> list[Run]:
        return self._split(account, wh)[0]

    def _split(self, account: str, wh: int) -> tuple[list[Run], list[Run]]:
        if not 0 < wh <= self.of(account):
            who = repr(account) if account else "The installation"
            raise InputError(
                f"{who} holds {self.of(account):,} Wh of this certificate, "
                f"so {wh:,} Wh cannot be moved."
            )
        taken, kept = [], []
        for run in self._runs[account]:
            part = min(wh, run.wh)
            wh -= part
            if part:
                taken.append(Run(run.first, part))
            if part < run.wh:
                kept.append(Run(run.first + part, run.wh - part))
        return taken, kept
