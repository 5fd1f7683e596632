"""A ledger that is only a list of entries, for testing rules without a server."""

from dataclasses import replace

from gtime.ledger import contracts
from gtime.ledger.contracts import Round
from gtime.ledger.list_history import ListHistory
from gtime.ledger.replay import Report
from gtime.records.filings.site import Ownership
from gtime.records.keys import PrivateKey
from gtime.records.statement import Enrolment, Genesis
from tests.support.outsider import Device


class Entries:
    def __init__(self, now):
        self.now, self._key = now, PrivateKey()
        self.bodies = [Genesis(now, self._key.public_key, bytes(32), "test").sign(self._key).raw]

    @property
    def history(self):
        return ListHistory.of(self.bodies)

    def file(self, *filings):
        self.bodies += [replace(filing, time=self.now).sign(self._key).raw for filing in filings]

    def device(self, point, owner=None, kind="meter"):
        device = Device(point)
        enrolment = Enrolment(self.now, point, kind, device.public_key, [point], 10**6)
        self.bodies.append(enrolment.sign(self._key).raw)
        if owner:
            self.file(Ownership(time=0, subject=point, owner=owner))
        return device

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
