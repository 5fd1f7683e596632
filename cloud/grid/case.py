"""A network to study, as any of the file formats describes it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from . import powerflow
from .network import Complex, Network, NetworkError, OperatingPoint, Participant, Participants


@dataclass(frozen=True)
class Options:
    generator_fraction: float = 0.5
    shunts_as_sources: bool = False
    local_generator_first: bool = False


@dataclass(frozen=True, eq=False)
class Case:
    network: Network
    participants: Participants
    voltage: Complex | None = None
    solved: bool = False
    """Otherwise `voltage` is only where the power flow starts."""
    options: Options = field(default_factory=Options)

    def operating_point(self) -> OperatingPoint:
        if self.solved and self.voltage is not None:
            return OperatingPoint(self.network, self.participants, self.voltage)
        return powerflow.solve(self.network, self.participants, self.voltage)


def regulating(network: Network, generators: Sequence[Participant]) -> list[Participant]:
    """Leave open what the buses' types leave open.

    A slack bus's first generator takes up the balance, unless another is already left to.
    """
    types = {bus.id: bus.type for bus in network.buses}
    balanced = {participant.bus for participant in generators if participant.p_mw is None}
    participants = []
    for participant in generators:
        kind, p_mw = types.get(participant.bus), participant.p_mw
        if kind == "slack" and participant.bus not in balanced:
            balanced.add(participant.bus)
            p_mw = None
        participants.append(
            replace(
                participant, p_mw=p_mw, q_mvar=(participant.q_mvar or 0.0) if kind == "pq" else None
            )
        )
    return participants


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the file's name before an error about its network."""
    try:
        yield
    except NetworkError as error:
        raise type(error)(f"{source}: {error}") from None
