"""What of a member's energy a community may bill."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...common.spans import Period
from ...ledger.history import History
from ...metering.rules import energy


class Billable(NamedTuple):
    import_wh: int
    export_wh: int


@dataclass
class Metered:
    wh: list[Billable | None] = field(default_factory=list)
    """For each interval; None where it is missing or not the member's."""
    is_member: list[bool] = field(default_factory=list)
    estimated: int = 0
    imported: int = 0


def of_member(
    history: History, point: str, periods: list[Period], edges: range, bills_imported: bool
) -> Metered:
    options = replace(energy.COMMUNITY, uses_files=bills_imported)
    metered = Metered()
    for flow in energy.series(history, point, edges, options):
        is_member = any(since <= flow.start < until for since, until in periods)
        metered.is_member.append(is_member)
        import_mwh, export_mwh = flow.imported.mwh, flow.exported.mwh
        if not is_member or import_mwh is None or export_mwh is None:
            metered.wh.append(None)
            continue
        metered.wh.append(Billable(import_mwh // 1000, export_mwh // 1000))
        metered.estimated += flow.imported.estimated
        metered.imported += flow.imported.from_file
    return metered
