"""Results by name. A row becomes Python objects only when it is read, so large ones stream."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
from scipy import sparse

from .network import Reals

Row = TypeVar("Row")


class Rows(Mapping[str, Row]):
    def __init__(self, names: Sequence[str], row: Callable[[int], Row]) -> None:
        self._index = {name: number for number, name in enumerate(names)}
        self._row = row

    def __getitem__(self, name: str) -> Row:
        return self._row(self._index[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self._index)


def named(names: Sequence[str], values: Reals) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def table(
    rows: Sequence[str],
    columns: Sequence[str],
    values: sparse.csr_array,
    row_factor: Reals | None = None,
    column_factor: Reals | None = None,
) -> Rows[dict[str, float]]:
    """Name a sparse matrix, scaled by row and by column. Zeros are left out."""
    headings, starts = np.array(columns, object), values.indptr.tolist()

    def row(number: int) -> dict[str, float]:
        span = slice(starts[number], starts[number + 1])
        if span.start == span.stop:
            return {}
        places, cells = values.indices[span], values.data[span]
        if row_factor is not None:
            cells = cells * row_factor[number]
        if column_factor is not None:
            cells = cells * column_factor[places]
        pairs = zip(headings[places].tolist(), cells.tolist(), strict=True)
        return {heading: cell for heading, cell in pairs if cell}

    return Rows(rows, row)
