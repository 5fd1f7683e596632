"""The checking of a file by an installation, against its own ledger's key."""

from ..accounts.rights import ANYONE
from ..accounts.scope import Operation, Scope
from ..records.seal import Pins
from . import files
from .verdict import Verdict


class VerifyFile(Operation[Verdict], roles=ANYONE):
    data: bytes

    def run(self, scope: Scope) -> Verdict:
        return files.check("The file", self.data, scope.ledger.founding_key(), Pins())
