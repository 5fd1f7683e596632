"""One round of coordination: declare, plan what has changed, and tell the chargers.

All that it knows is in the ledger, so it may be stopped at any point.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

from ..accounts.credentials import Credentials
from ..alerts.queries import set_raised
from ..ledger.database_history import DatabaseHistory
from ..ledger.history import History
from ..ledger.store import Ledger
from ..records import downlink, topics
from ..records.filings.charging import ChargingPlan, Outlet, Schedule, Stay, Substation
from . import queries
from .rules import dispatch, outlets, stays
from .rules.control import SILENT_AFTER_S, Control, of_outlet
from .rules.situation import Situation
from .rules.timetable import TICKS

LOCK = 0x6774696D_00000003
_COMMAND_LASTS_S = 120
_SELDOM_S = 30


def situations(history: DatabaseHistory, now_s: int) -> list[Situation]:
    draws, controls = queries.draws(history.connection), defaultdict[str, list[Control]](list)
    for outlet in outlets.admitted(history):
        told = of_outlet(history, outlet, now_s, draws.get(outlet.subject))
        controls[outlet.substation].append(told)
    return [
        Situation(history, substation, controls[substation.subject], now_s)
        for substation in history.current(Substation)
    ]


def planned_w(situation: Situation) -> list[int]:
    """Return a substation's planned load in each tick from now."""
    wanted = dispatch.wanted_ma(situation.plan, situation.first) if situation.plan else {}
    total_mw = [0] * TICKS
    for outlet in (control.outlet for control in situation.controls):
        for tick, current_ma in enumerate(wanted.get(outlet.subject, ())):
            total_mw[tick] += current_ma * outlet.w_per_a
    return [mw // 1000 for mw in total_mw]


@dataclass
class Coordinator:
    ledger: Ledger
    credentials: Credentials
    next_number: Callable[[], int]
    _published_s: dict[str, int] = field(default_factory=dict)

    def step(self) -> list[tuple[str, bytes]]:
        """Return the commands to publish. They are in the archive by then."""
        self.ledger.catch_up()
        now_s = int(self.ledger.now())
        self._declare(now_s)
        history = self.ledger.snapshot()
        known = situations(history, now_s)
        if not self._plan(history, known):
            return []
        new = [schedule for situation in known for schedule in self._schedules(situation)]
        if new:
            with self.ledger.filing() as writer:
                for schedule in new:
                    writer.declare(schedule)
        controls = [control for situation in known for control in situation.controls]
        set_raised(
            self.ledger.connection,
            "disobedient_charger",
            {
                control.outlet.subject: f"it draws {control.excess_ma // 1000} A, above its limit"
                for control in controls
                if control.excess_ma
            },
        )
        waiting = [c.last.schedule for c in controls if c.last and c.last.obeyed is None]
        latest = {schedule.subject: schedule for schedule in (*waiting, *new)}
        return [
            message for schedule in latest.values() for message in self._command(schedule, now_s)
        ]

    def _declare(self, now_s: int) -> None:
        history = self.ledger.history()
        points = [
            o.subject for o in outlets.admitted(history) if stays.due(history, o.subject, now_s)
        ]
        for point in points:
            with self.ledger.writing() as writer:
                for stay in stays.due(writer.history(), point, now_s):
                    writer.file(stay)

    def _plan(self, history: History, known: list[Situation]) -> bool:
        """Plan outside the ledger's lock. Return False if the inputs changed meanwhile."""
        changed = [situation for situation in known if situation.needs_a_plan()]
        if not changed:
            return True
        from .rules import plans

        others = [
            [0] * TICKS,
            *(planned_w(situation) for situation in known if situation not in changed),
        ]
        made: list[ChargingPlan] = plans.make(
            history, changed, list(map(sum, zip(*others, strict=True)))
        )
        with self.ledger.writing() as writer:
            if writer.history().count([Substation, Outlet, Stay], history.before):
                return False
            for situation, plan in zip(changed, made, strict=True):
                writer.declare(plan)
                situation.plan = plan
        return True

    def _schedules(self, situation: Situation) -> Iterator[Schedule]:
        wanted = dispatch.wanted_ma(situation.plan, situation.first) if situation.plan else {}
        changes = dispatch.changes(situation.controls, wanted, situation.limit_w, situation.first)
        for control in situation.controls:
            point = control.outlet.subject
            heard_s = partial(queries.latest_record_s, self.ledger.connection, point)
            if steps := changes.get(point) or dispatch.repeat(control, heard_s):
                yield dispatch.schedule(point, steps, self.next_number, situation.now_s)

    def _command(self, schedule: Schedule, now_s: int) -> Iterator[tuple[str, bytes]]:
        """The central system sends OCPP chargers theirs."""
        point = schedule.subject
        overdue = schedule.time + SILENT_AFTER_S < now_s
        if overdue and now_s < self._published_s.get(point, 0) + _SELDOM_S:
            return
        if device := queries.charger_at(self.ledger.connection, point):
            self._published_s[point] = now_s
            steps = [[step.start, step.current_ma] for step in schedule.steps]
            key, expiry_s = self.credentials.link_key(device.id), now_s + _COMMAND_LASTS_S
            command = downlink.command(key, schedule.number, expiry_s, "schedule", [steps])
            yield topics.of_device(device.id, topics.DOWN), command
