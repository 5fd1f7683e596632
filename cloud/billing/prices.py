"""Values that change with time: tariffs and series, laid over each other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, TypeVar

Number = TypeVar("Number", int, Fraction)


@dataclass(frozen=True)
class Layer(Generic[Number]):
    """What one filing says of a period."""

    start: int
    end: int
    at: Callable[[int], Number]


def series(start: int, step_s: int, values: Sequence[Number]) -> Layer[Number]:
    return Layer(start, start + step_s * len(values), lambda time: values[(time - start) // step_s])


def value_at(layers: Sequence[Layer[Number]], time: int) -> Number | None:
    """The last layer holds where it reaches. None does where there is no value."""
    for layer in reversed(layers):
        if layer.start <= time < layer.end:
            return layer.at(time)
    return None
