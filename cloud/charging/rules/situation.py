"""What is known at one moment of a substation, its chargers and their drivers' needs."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

from ...ledger.history import Filed, History
from ...metering.rules import energy, sessions
from ...metering.rules.session import Session
from ...records.filings import FOREVER
from ...records.filings.charging import ChargingPlan, Curve, Outlet, Stay, Substation
from . import control, outlets, stays, timetable
from .control import Control
from .timetable import TICK_S, TICKS

_REVIEW_AFTER_S = 900
_BEHIND_WH, _BEHIND_PCT = 100, 2


@dataclass(frozen=True)
class Need:
    outlet: Outlet
    stay: Filed[Stay]
    ticks: list[int]
    left_wh: int
    present: Session | None


def ticks_for(stay: Stay, others: list[Stay], first: int) -> list[int]:
    """A booking comes before an immediate charge, and that before the routine."""
    ranks = (stays.BOOKING, stays.NOW, stays.ROUTINE)
    taken = {
        tick
        for other in others
        if ranks.index(other.cause) < ranks.index(stay.cause)
        for tick in timetable.ticks_of(first, other.start, other.end)
    }
    return [tick for tick in timetable.ticks_of(first, stay.start, stay.end) if tick not in taken]


class Situation:
    def __init__(
        self, history: History, substation: Substation, controls: list[Control], now_s: int
    ) -> None:
        self.history, self.substation, self.now_s = history, substation, now_s
        self.first = now_s - now_s % TICK_S
        self.limit_w = outlets.limits_w(substation, self.first)
        self.controls = controls
        self.plan = history.latest(ChargingPlan, substation.subject)

    @cached_property
    def needs(self) -> list[Need]:
        return [
            need
            for control in self.controls
            if not control.is_beyond_control
            for need in self._of(control)
        ]

    @cached_property
    def reserved_w(self) -> list[int]:
        """A safe current is always reserved, since any charger may fall back to it."""
        total_mw = [0] * TICKS
        for told in self.controls:
            safe = [told.outlet.safe_ma] * TICKS
            currents = told.envelope_ma(self.first) if told.is_beyond_control else safe
            total_mw = [
                mw + ma * told.outlet.w_per_a for mw, ma in zip(total_mw, currents, strict=True)
            ]
        return [-(-mw // 1000) for mw in total_mw]

    @cached_property
    def cause(self) -> bytes:
        """Change with whatever calls for a new plan, and not with the mere passing of time."""
        filed = [
            filed.position
            for outlet in (control.outlet for control in self.controls)
            for filed in self.history.recent(Stay, outlet.subject, 1)
        ]
        late = [
            (need.stay.position, need.present.position)
            for need in self.needs
            if need.present and need.present.start > need.stay.filing.start
        ]
        chargers = [
            (control.outlet, control.is_beyond_control, control.excess_ma)
            for control in self.controls
        ]
        curves = [filed.position for filed in self.history.recent(Curve, "", 1)]
        return hashlib.sha256(
            repr((self.substation, chargers, filed, late, curves)).encode()
        ).digest()

    def needs_a_plan(self) -> bool:
        if self.plan is None or self.plan.cause != self.cause:
            return True
        return self.plan.time + _REVIEW_AFTER_S < self.now_s and any(
            map(self._is_behind, self.needs)
        )

    def _is_behind(self, need: Need) -> bool:
        """It is there, and took less than was planned: after a power cut, say."""
        for allotment in self.plan.allotments if self.plan and need.present else ():
            if allotment.stay == need.stay.position:
                whole, rest = (
                    timetable.energy_mwh(allotment.steps, need.outlet.w_per_a, since, FOREVER)
                    // 1000
                    for since in (0, self.first)
                )
                slack_wh = max(_BEHIND_WH, need.stay.filing.need_wh * _BEHIND_PCT // 100)
                return need.left_wh - rest > max(allotment.need_wh - whole, 0) + slack_wh
        return False

    def _of(self, told: Control) -> list[Need]:
        point = told.outlet.subject
        held = stays.declared(self.history, point, self.now_s, self.first + TICKS * TICK_S)
        since = min([self.now_s, *(stay.filing.start for stay in held)])
        recent = sessions.of_point(self.history, point, since, self.now_s + 1) if held else []
        present = next((session for session in recent if not session.ended), None)
        needs = []
        for stay in held:
            start, taken_mwh = stay.filing.start, 0
            if start < self.first:
                taken_mwh = sum(energy.of_session(c, (start, FOREVER))[0] for c in recent)
                if present:  # Since its last reading it is taken to have drawn what it was told.
                    unread = (max(start, present.marks[-1].time), self.first)
                    obeyed = control.in_force(told.sent)
                    taken_mwh += timetable.energy_mwh(obeyed, told.outlet.w_per_a, *unread)
            ticks = ticks_for(stay.filing, [other.filing for other in held], self.first)
            left_wh = max(0, stay.filing.need_wh - taken_mwh // 1000)
            needs.append(Need(told.outlet, stay, ticks, left_wh, present))
        return [need for need in needs if need.ticks]
