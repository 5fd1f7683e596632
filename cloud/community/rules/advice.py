"""Tomorrow's suggested schedules, from the members' last week and the chargers' plans."""

from dataclasses import asdict
from datetime import datetime
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from ...charging.rules import outlets, timetable
from ...errors import InputError
from ...inputs import names, times
from ...ledger.history import History
from ...metering.rules import energy, points
from ...records.filings.charging import ChargingPlan
from ...records.filings.community import Appliance, Household
from . import membership, rulebook
from .membership import Member

if TYPE_CHECKING:
    from ...market import suggest

SLOT_MINUTES = 30
_SLOT_S = 60 * SLOT_MINUTES
_DAY_MINUTES = 1440
_MOST_APPLIANCES = 20
_MOST_W = 10**7
_HISTORY_S = 7 * 86_400


def household(history: History, member: Member) -> Household | None:
    latest = history.latest(Household, member.point)
    return latest if latest and latest.account == member.account else None


def check_household(new: Household) -> None:
    from ...market import suggest

    if len(new.appliances) > _MOST_APPLIANCES:
        raise InputError(f"A household has at most {_MOST_APPLIANCES} appliances.")
    if new.battery and not all(0 < size <= _MOST_W for size in asdict(new.battery).values()):
        raise InputError(f"The battery's capacity and power must be from 1 to {_MOST_W:,}.")
    for appliance in new.appliances:
        _check(appliance)
    minutes = range(0, _DAY_MINUTES, SLOT_MINUTES)
    suggest.check(_home(new, [0] * len(minutes), list(minutes)), len(minutes))


def suggestions(history: History, name: str, now_s: int) -> dict[Member, dict[str, Any]]:
    zone = rulebook.zone_of(history, name)
    start = times.following(times.floor(now_s, "day", zone), "day", zone)
    edges = range(start, times.following(start, "day", zone) + 1, _SLOT_S)
    members = {m: household(history, m) for m in membership.during(history, name, start, start + 1)}
    if not any(members.values()):
        return {}
    from ...market import suggest

    minutes = [_minute(time, zone) for time in edges[:-1]]
    homes = {
        member.point: _home(held, _usual_w(history, member.point, now_s, minutes, zone), minutes)
        for member, held in members.items()
    }
    fixed_w = _chargers_w(history, {member.account for member in members}, edges)
    schedules = suggest.day(SLOT_MINUTES, homes, fixed_w)
    return {
        member: {"start": start, "step_s": _SLOT_S, **asdict(schedules[member.point])}
        for member, held in members.items()
        if held
    }


def _check(appliance: Appliance) -> None:
    names.check("appliance", appliance.name)
    if not (0 < appliance.power_w <= _MOST_W and 0 < appliance.minutes <= _DAY_MINUTES):
        raise InputError(f"{appliance.name!r} needs a power above 0 W, and a run of at most a day.")
    slots = range(0, _DAY_MINUTES + 1, SLOT_MINUTES)
    if not {appliance.earliest_minute, appliance.usual_minute, appliance.done_by_minute} <= set(
        slots
    ):
        raise InputError(f"The times of {appliance.name!r} must be whole half hours of one day.")
    if (
        not appliance.earliest_minute
        <= appliance.usual_minute
        <= appliance.done_by_minute - appliance.minutes
    ):
        raise InputError(
            f"The usual run of {appliance.name!r} does not fit between its two limits."
        )


def _home(held: Household | None, base_w: list[int], minutes: list[int]) -> "suggest.Home":
    """An appliance whose hours the change of the clocks takes away is left out that day."""
    from ...market import suggest

    appliances = []
    for appliance in held.appliances if held else ():
        slots = -(-appliance.minutes // SLOT_MINUTES)
        inside = [
            n
            for n, at in enumerate(minutes)
            if appliance.earliest_minute <= at < appliance.done_by_minute
        ]
        if inside and len(allowed := range(inside[0], inside[-1] + 1)) >= slots:
            starts = allowed[: len(allowed) - slots + 1]
            usual = next((n for n in starts if minutes[n] >= appliance.usual_minute), starts[-1])
            power_w = max(1, appliance.power_w * appliance.minutes // (slots * SLOT_MINUTES))
            appliances.append(
                suggest.Appliance(
                    appliance.name, power_w, slots, allowed, usual, appliance.in_one_piece
                )
            )
    battery = suggest.Battery(**asdict(held.battery)) if held and held.battery else None
    return suggest.Home(base_w, appliances, battery)


def _usual_w(
    history: History, point: str, now_s: int, minutes: list[int], zone: ZoneInfo
) -> list[int]:
    """Return the last week's mean net load at each time of day. A charger's comes from its plan."""
    seen: dict[int, list[int]] = {}
    if not outlets.find(history, point):
        end = now_s - now_s % _SLOT_S
        for flow in energy.series(history, point, range(end - _HISTORY_S, end + 1, _SLOT_S)):
            if flow.complete:
                minute = _minute(flow.start, zone) // SLOT_MINUTES * SLOT_MINUTES
                seen.setdefault(minute, []).append(
                    (flow.imported.mwh or 0) - (flow.exported.mwh or 0)
                )
    known = (seen.get(minute, [0]) for minute in minutes)
    return [sum(mwh) * 60 // (len(mwh) * SLOT_MINUTES * 1000) for mwh in known]


def _chargers_w(history: History, accounts: set[str], edges: range) -> list[int]:
    total = [0] * (len(edges) - 1)
    for plan in history.current(ChargingPlan):
        for allotment in plan.allotments:
            outlet = outlets.find(history, allotment.point)
            if (
                outlet
                and points.owner(history, allotment.point, edges[0], edges[0] + 1) in accounts
            ):
                for n, start in enumerate(edges[:-1]):
                    mwh = timetable.energy_mwh(
                        allotment.steps, outlet.w_per_a, start, start + _SLOT_S
                    )
                    total[n] += mwh * 60 // (SLOT_MINUTES * 1000)
    return total


def _minute(time: int, zone: ZoneInfo) -> int:
    local = datetime.fromtimestamp(time, zone)
    return 60 * local.hour + local.minute
