"""Networks, and the sharing of their losses and costs."""

from functools import partial
from typing import Annotated

from annotated_types import Interval

from ...accounts.rights import OPERATORS
from ...accounts.scope import Operation, Scope
from ...common import money
from ...errors import InputError
from ...grid.network import Network
from ...ledger import revisions, runner
from ...metering.rules import points
from ...metering.rules.points import When
from ...records.filings.network import NetworkCharges, NetworkModel
from ..rules import network_charges, network_models
from ..rules.network_period import Terms


class AddNetwork(Operation[NetworkModel], roles=OPERATORS):
    """Or replace the one of that name."""

    name: str
    network: Network
    currency: str | None = None

    def run(self, scope: Scope) -> NetworkModel:
        currency = money.currency(self.currency) if self.currency else None
        model = network_models.describe(self.name, self.network, currency)
        with scope.filing() as writer:
            if network_models.is_news(writer.history(), model):
                writer.file(model)
        return model


class AllocateNetwork(Operation[NetworkCharges], roles=OPERATORS):
    """Enters a period's charges if they are news, and returns those that stand."""

    name: str
    start: When
    end: When
    power_factor: Annotated[float, Interval(ge=0.5, le=1)] = 0.95
    generator_fraction: Annotated[float, Interval(ge=0, le=1)] = 0.5

    def run(self, scope: Scope) -> NetworkCharges:
        snapshot = scope.writable.snapshot()
        terms = Terms(
            self.name,
            points.instant(snapshot, self.start),
            points.instant(snapshot, self.end),
            network_models.as_text(self.power_factor),
            network_models.as_text(self.generator_fraction),
        )
        with scope.progress("Allocating", "steps") as progress:
            step = partial(network_charges.allocate, terms=terms, progress=progress)
            runner.carry_out(scope.ledger, network_charges.CONTRACT, [step], snapshot)
        charges = revisions.latest(scope.history, NetworkCharges, self.name, terms.start)
        if charges is None or charges.basis > snapshot.before:
            raise InputError("This period was allocated from newer data meanwhile. Try again.")
        return charges
