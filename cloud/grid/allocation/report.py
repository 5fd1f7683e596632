"""The results of a study as named tables, each computed only when it is asked for."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.progress import Progress, unreported
from ..case import Options
from ..network import Complex, NetworkError, OperatingPoint, Real
from . import costs, losses, reactive

MAX_CELLS = 20_000_000
_ENDS = ("p_from", "q_from", "s_from", "p_to", "q_to", "s_to", "p_loss", "q_loss")


@dataclass(frozen=True)
class Table:
    rows: Sequence[str]
    columns: Sequence[str]
    compute: Callable[[], Real]

    @property
    def cells(self) -> int:
        return len(self.rows) * len(self.columns)


@dataclass(frozen=True)
class Report:
    point: OperatingPoint
    options: Options
    progress: Progress = unreported

    def tables(self) -> dict[str, Table]:
        """Return the tables that the case has the data for."""
        return dict([*self._flow(), *self._loss(), *self._cost(), *self._reactive()])

    def loss_links(self, most: int = 15) -> list[tuple[str, str, float]]:
        """Return the active losses in MW, from those credited and to those charged.

        Beyond the `most` largest shares of each sign, the rest are drawn as one.
        """
        share, ids = self._losses["total"].real * self._base, self.point.participants.ids
        links = []
        for sign, others in ((1, "Others"), (-1, "Others credited")):
            ranked = [n for n in np.argsort(-sign * share) if sign * share[n] > 0]
            named = [(ids[n], abs(share[n])) for n in ranked[:most]]
            named += [(others, abs(share[ranked[most:]].sum()))] if ranked[most:] else []
            links += [
                ("Charged", name, float(mw))
                if sign > 0
                else (f"{name} (credit)", "Charged", float(mw))
                for name, mw in named
            ]
        return [("Losses", "Charged", float(share.sum())), *links] if share.sum() > 0 else links

    def _flow(self) -> Iterator[tuple[str, Table]]:
        voltage, who = self.point.voltage, self.point.participants
        polar = [abs(voltage), np.angle(voltage, deg=True), np.angle(voltage)]
        made = who.power[who.generates] * self._base
        sent, back = (end * self._base for end in self.point.flows)
        ends = [part for end in (sent, back) for part in (end.real, end.imag, abs(end))]
        ends += [(sent + back).real, (sent + back).imag]
        yield "flow.bus", _of(list(self.point.network.index), ("vm_pu", "va_deg", "va_rad"), polar)
        yield "flow.generator", _of(self._side(True), ("p_mw", "q_mvar"), [made.real, made.imag])
        yield "flow.branch", _of(self._lines, _ENDS, ends)

    def _loss(self) -> Iterator[tuple[str, Table]]:
        def parts() -> Complex:
            return np.column_stack([self._losses[name] for name in losses.PARTS]) * self._base

        def by_branch() -> Real:
            return losses.by_branch(self.point, self.options.generator_fraction).real * self._base

        ids = self.point.participants.ids
        yield "loss.p", Table(ids, losses.PARTS, lambda: parts().real)
        yield "loss.q", Table(ids, losses.PARTS, lambda: parts().imag)
        yield "loss.branch", Table(self._lines, ids, by_branch)

    def _cost(self) -> Iterator[tuple[str, Table]]:
        branches, ids = self.point.network.branches, self.point.participants.ids
        if all(line.cost_per_h is None for line in branches):
            return

        def cost() -> Real:
            for line in branches:
                if line.cost_per_h is None:
                    raise NetworkError(f"Line {line.id[:80]!r} has no cost_per_h. Give 0 if free.")
            return np.array([line.cost_per_h for line in branches], float)

        def paid() -> Real:
            fraction = self.options.generator_fraction
            return costs.totals(self.point, cost(), fraction, self.progress)[:, None]

        yield "cost.participant", Table(ids, ("cost",), paid)
        yield "cost.branch", Table(self._lines, ids, lambda: self._use[1] * cost()[:, None])
        yield "cost.branch_percent", Table(self._lines, ids, lambda: self._use[1] * 100)
        yield "cost.use", Table(self._lines, ids, lambda: self._use[0] * self._base)

    def _reactive(self) -> Iterator[tuple[str, Table]]:
        loads, generators = self._side(False), self._side(True)

        def table(part: str, columns: Sequence[str]) -> tuple[str, Table]:
            return f"reactive.{part}", Table(
                loads, columns, lambda: getattr(self._supply, part) * self._base
            )

        def by_bus(part: str) -> Real:
            supplied = np.zeros((len(loads), len(self.point.voltage)))
            supplied[:, self._supply.shunt_buses] = getattr(self._supply, part) * self._base
            return supplied

        yield from (table(part, generators) for part in ("generator", "by_ire", "by_iim"))
        yield table("local", ("line", "bank"))
        if self.options.shunts_as_sources:
            buses = list(self.point.network.index)
            yield "reactive.line", Table(loads, buses, lambda: by_bus("line"))
            yield "reactive.bank", Table(loads, buses, lambda: by_bus("bank"))

    def cells_needed(self, name: str) -> int:
        """Return the size of the largest matrix behind a table."""
        family = "reactive." if name.startswith("reactive.") else name
        return max(
            table.cells
            for other, table in self.tables().items()
            if other == name or other.partition(".")[0] + "." == family
        )

    def _side(self, generators: bool) -> list[str]:
        who = self.point.participants
        return [who.ids[n] for n in np.flatnonzero(who.generates == generators).tolist()]

    @property
    def _base(self) -> float:
        return self.point.network.base_mva

    @cached_property
    def _lines(self) -> list[str]:
        return [line.id for line in self.point.network.branches]

    @cached_property
    def _losses(self) -> dict[str, Complex]:
        return losses.parts(self.point, self.options.generator_fraction)

    @cached_property
    def _use(self) -> tuple[Real, Real]:
        return costs.by_branch(self.point, self.options.generator_fraction)

    @cached_property
    def _supply(self) -> reactive.Supply:
        return reactive.supply(
            self.point,
            shunts_as_sources=self.options.shunts_as_sources,
            local_generator_first=self.options.local_generator_first,
        )


def _of(rows: Sequence[str], columns: Sequence[str], values: Sequence[Real]) -> Table:
    return Table(rows, columns, lambda: np.column_stack(values))
