"""One round of coordination: declare, plan what has changed, and tell the chargers.

All that it knows is in the ledger, so it may be stopped at any point.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from ..fleet.credentials import Credentials
from ..ledger import alerts, tables
from ..ledger.filings import Past
from ..ledger.store import Ledger
from ..records import downlink, topics
from ..records.filings.charging import ChargingPlan, Outlet, Schedule, Substation
from . import dispatch, outlets, stays
from .control import SILENT_AFTER_S
from .situation import Situation
from .timetable import TICKS

LOCK = 0x6774696D_00000003
_COMMAND_LASTS_S = 120
_SELDOM_S = 30
_INPUTS = ("substation", "outlet", "stay")


def situations(past: Past, now_s: int) -> list[Situation]:
    members: dict[str, list[Outlet]] = defaultdict(list)
    for outlet in outlets.admitted(past):
        members[outlet.substation].append(outlet)
    return [Situation(past, one, members[one.subject], now_s) for one in past.current(Substation)]


def planned_w(one: Situation) -> list[int]:
    """Return a substation's planned load in each tick from now."""
    wanted = dispatch.wanted_ma(one.plan, one.first) if one.plan else {}
    total_mw = [0] * TICKS
    for outlet in (control.outlet for control in one.controls):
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
        past = Past(self.ledger.connection, tables.count_entries(self.ledger.connection))
        known = situations(past, now_s)
        if not self._plan(past, known):
            return []
        new = [schedule for one in known for schedule in self._schedules(past, one)]
        if new:
            with self.ledger.filing() as writer:
                for schedule in new:
                    writer.declare(schedule)
        controls = [control for one in known for control in one.controls]
        alerts.set_raised(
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
        return [message for one in latest.values() for message in self._command(past, one, now_s)]

    def _declare(self, now_s: int) -> None:
        past = Past(self.ledger.connection)
        points = [o.subject for o in outlets.admitted(past) if stays.due(past, o.subject, now_s)]
        for point in points:
            with self.ledger.writing() as writer:
                for stay in stays.due(writer.past(), point, now_s):
                    writer.file(stay)

    def _plan(self, past: Past, known: list[Situation]) -> bool:
        """Plan outside the ledger's lock. Return False if the inputs changed meanwhile."""
        changed = [one for one in known if one.needs_a_plan()]
        if not changed:
            return True
        from . import plans

        others = [[0] * TICKS, *(planned_w(one) for one in known if one not in changed)]
        made: list[ChargingPlan] = plans.make(
            past, changed, list(map(sum, zip(*others, strict=True)))
        )
        with self.ledger.writing() as writer:
            query = "SELECT FROM filings WHERE position >= %s AND type = ANY(%s) LIMIT 1"
            if writer.connection.execute(query, [past.before, list(_INPUTS)]).rowcount:
                return False
            for one, plan in zip(changed, made, strict=True):
                writer.declare(plan)
                one.plan = plan
        return True

    def _schedules(self, past: Past, one: Situation) -> Iterator[Schedule]:
        wanted = dispatch.wanted_ma(one.plan, one.first) if one.plan else {}
        changes = dispatch.changes(one.controls, wanted, one.limit_w, one.first)
        for control in one.controls:
            point = control.outlet.subject
            if steps := changes.get(point) or dispatch.repeat(past, control):
                yield dispatch.schedule(point, steps, self.next_number, one.now_s)

    def _command(self, past: Past, schedule: Schedule, now_s: int) -> Iterator[tuple[str, bytes]]:
        """The central system sends OCPP chargers theirs."""
        point = schedule.subject
        overdue = schedule.time + SILENT_AFTER_S < now_s
        if overdue and now_s < self._published_s.get(point, 0) + _SELDOM_S:
            return
        if device := outlets.device_of(past, point):
            self._published_s[point] = now_s
            steps = [[step.start, step.current_ma] for step in schedule.steps]
            key, expiry_s = self.credentials.link_key(device.id), now_s + _COMMAND_LASTS_S
            command = downlink.command(key, schedule.number, expiry_s, "schedule", [steps])
            yield topics.of_device(device.id, topics.DOWN), command
