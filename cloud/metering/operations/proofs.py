"""The proof of one record."""

from typing import Annotated

from annotated_types import Interval

from ...accounts.rights import CUSTOMERS
from ...accounts.scope import Operation, Scope
from ...fleet import registry
from ...records.encoding import INTEGER_LIMIT
from ...trust import proving
from ..queries import readings
from ..rules import points, sight


class ProveRecord(Operation[bytes], roles=CUSTOMERS):
    device: str
    """A name or an id. A member gives the id."""
    sequence: Annotated[int, Interval(ge=0, le=INTEGER_LIMIT - 1)]

    def run(self, scope: Scope) -> bytes:
        if scope.limited_to is not None and not self._is_in_sight(scope, scope.limited_to):
            raise scope.unknown("such record")
        device = registry.find(scope.writable.connection, self.device)
        return proving.prove(scope.ledger, device, self.sequence, scope.patience_s)

    def _is_in_sight(self, scope: Scope, account: str) -> bool:
        if not registry.is_id(self.device):
            return False
        place = readings.place_of(scope.connection, bytes.fromhex(self.device), self.sequence)
        return place is not None and any(
            sight.of_owner(scope.history, place.point, held, scope.now_s).admits(
                place.position, place.time, place.flags
            )
            for held in points.held_by(scope.history, place.point, account)
        )
