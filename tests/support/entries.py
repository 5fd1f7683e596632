"""A ledger that is only a list of entries, for testing rules without a server."""

from dataclasses import replace

from gtime.ledger import contracts
from gtime.ledger.contracts import Round
from gtime.ledger.list_history import ListHistory
from gtime.ledger.replay import Report
from gtime.records.filings.corrections import EnergyRules
from gtime.records.filings.site import Ownership
from gtime.records.keys import PrivateKey
from gtime.records.statement import Enrolment, Genesis, Revocation
from tests.support.outsider import Device


class Entries:
    def __init__(self, now, *, first_edition=False):
        self.now, self._key = now, PrivateKey()
        self.bodies = [Genesis(now, self._key.public_key, bytes(32), "test").sign(self._key).raw]
        self._history = None
        if not first_edition:
            self.file(EnergyRules(time=0, edition=2))

    @property
    def history(self):
        if self._history is None or self._history.before != len(self.bodies):
            self._history = ListHistory.of(self.bodies)
        return self._history

    def file(self, *filings):
        self.bodies += [replace(filing, time=self.now).sign(self._key).raw for filing in filings]

    def device(self, point, owner=None, kind="meter", max_power_w=10**6):
        device = Device(point)
        enrolment = Enrolment(self.now, point, kind, device.public_key, [point], max_power_w)
        self.bodies.append(enrolment.sign(self._key).raw)
        if owner:
            self.file(Ownership(time=0, subject=point, owner=owner))
        return device

    def revoke(self, device):
        self.bodies.append(Revocation(self.now, device.id, "").sign(self._key).raw)

    def send(self, *records):
        self.bodies += records

    def run(self, contract):
        """Do all of a contract's work, as if everything were news. Return what that enters."""
        entered = []
        for task in contract.due(Round(contract.view(self.history), self.now, lambda points: 1)):
            for step in task:
                view = contract.view(self.history)
                self.file(*(results := contract.revise(view, step(view))))
                entered += results
        return entered

    def problems(self, *checked):
        contracts.replay(self.history, checked, report := Report())
        return report.problems
