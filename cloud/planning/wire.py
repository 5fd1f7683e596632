"""From planned energy to currents that cars accept, within one substation's limit at all times."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from .currents import GUARD_S, MAX_STEPS, MIN_MA, STEP_MA, TICK_S, Car, Line, step_up, steps
from .planner import lot

# The shortest run, in slots. A longer one is tried while some car has too many steps.
_RUNS = (3, 6, 12, 24)


def lay(limit_w: list[int], cars: Mapping[str, Car]) -> dict[str, list[int]]:
    """Follow each car's plan in steady runs, and keep its total wherever there is room."""
    return _storable(limit_w, cars, _follow)


def earliest(limit_w: list[int], cars: Mapping[str, Car]) -> dict[str, list[int]]:
    """Give each car its total at once, in equal shares of the limit, or else in turns."""
    return _storable(limit_w, cars, _hurry)


def _storable(
    limit_w: list[int], cars: Mapping[str, Car], method: Callable[[list[Line], int], None]
) -> dict[str, list[int]]:
    if not cars:
        return {}
    for run in _RUNS:
        room_mw = [max(w, 0) * 1000 for w in limit_w]
        lines = {name: Line(cars[name], room_mw) for name in sorted(cars, key=lot)}
        method(list(lines.values()), run)
        if all(steps(line.ma) <= MAX_STEPS for line in lines.values()):
            break
    for line in lines.values():
        line.flatten()
    return {name: lines[name].ma for name in cars}


@dataclass(frozen=True, slots=True)
class _Wish:
    """A stretch of a car's plan, from now until `end`, and the charge owed by then."""

    line: Line
    end: int
    owed_mas: int
    planned_ma: int
    """The plan's own mean current, or 0 for a trickle below the least that a car takes."""


def _follow(lines: list[Line], run: int) -> None:
    held_until = dict.fromkeys(lines, 0)
    for slot in range(len(lines[0].ma)):
        wishes = []
        for line in sorted(lines, key=lambda line: -line.before(slot)):
            if not (useful := line.useful_ma(slot)):
                continue
            if slot < held_until[line] and line.draw(slot, min(line.before(slot), useful)):
                continue
            if wish := _wish(line, slot, run):
                wishes.append(wish)
        _grant(wishes, lines, slot)
        for wish in wishes:
            if ma := wish.line.ma[slot]:
                lasts = min(wish.owed_mas // (ma * TICK_S) + 1, wish.end - slot)
                starved = ma < wish.planned_ma
                held_until[wish.line] = slot + (run if starved else max(lasts, run))
    _mend(lines)


def _wish(line: Line, slot: int, run: int) -> _Wish | None:
    wh, due = line.wh, line.due_mas
    if not wh[slot] and due[slot] - line.given_mas < min(line.left_mas, run * MIN_MA * TICK_S):
        return None  # Too little is overdue for a run, and the plan resumes later.
    end = slot + 1
    while end < slot + run and end in line.slots:
        end += 1
    mean_wh = sum(wh[slot:end]) / (end - slot)
    if mean_wh < line.least_wh:
        end, planned_ma = line.trickle_end[end], 0
    else:
        while end in line.slots and abs(wh[end] - mean_wh) <= mean_wh / 20:
            end += 1
        planned_ma = (due[end] - due[slot]) // ((end - slot) * TICK_S) // STEP_MA * STEP_MA
        planned_ma = min(max(planned_ma, MIN_MA), line.max_ma)
    owed_mas = due[end] - line.given_mas
    return _Wish(line, end, owed_mas, planned_ma) if owed_mas > 0 else None


def _grant(wishes: list[_Wish], lines: list[Line], slot: int) -> None:
    """Serve planned currents, then trickles, then whatever cars have to catch up."""
    if not wishes:
        return

    def slack_s(wish: _Wish) -> int:
        return (wish.end - slot) * TICK_S - wish.owed_mas // max(wish.planned_ma, MIN_MA)

    def draw(line: Line, ma: int) -> int:
        # What the slot already holds is out of `left_mas`, so the cap is taken beforehand.
        return line.draw(slot, min(max(ma, MIN_MA), useful[line]))

    useful = {wish.line: wish.line.useful_ma(slot) for wish in wishes}
    wishes = sorted(wishes, key=slack_s)
    for wish in wishes:
        if wish.planned_ma:
            draw(wish.line, wish.planned_ma)
    # Trickles start only as the substation falls behind its plan, which staggers them.
    behind_mw = sum((line.due_mas[slot + 1] - line.given_mas) * line.w_per_a for line in lines)
    behind_mw //= TICK_S
    for wish in wishes:
        if not wish.planned_ma and (behind_mw > 0 or slack_s(wish) < TICK_S):
            behind_mw -= draw(wish.line, MIN_MA) * wish.line.w_per_a
    queued = behind_mw > 0 and any(not wish.line.ma[slot] for wish in wishes)
    for wish in wishes:
        line = wish.line
        if ma := line.ma[slot]:
            seconds = (wish.end - slot) * TICK_S - (GUARD_S if ma > line.before(slot) else 0)
            wanted = step_up(wish.owed_mas, seconds)
            if queued and not wish.planned_ma:
                wanted = max(wanted, ma + behind_mw // line.w_per_a)
            behind_mw -= (draw(line, max(wanted, ma)) - ma) * line.w_per_a


def _mend(lines: list[Line]) -> None:
    """Fill what is still missing from free room, then from cars that can charge at other times."""
    for line in sorted(lines, key=lambda line: len(line.slots)):
        line.top_up(line.slots)
    movable = [line for line in lines if line.left_mas <= 0]
    for line in lines:
        for slot in sorted(line.slots) if line.left_mas > 0 else ():
            for other in [other for other in movable if other.ma[slot]]:
                if line.left_mas <= 0 or line.ma[slot] == line.max_ma:
                    break
                if not _displace(line, other, slot):
                    movable.remove(other)


def _displace(line: Line, other: Line, slot: int) -> bool:
    """Give `line` the other's place in a slot, unless that leaves the other short."""
    had, other_had = line.ma[slot], list(other.ma)
    other.draw(slot, 0)
    line.top_up({slot})
    other.top_up({slot} | (other.slots - line.slots))
    other.top_up(other.slots)
    if other.left_mas <= 0:
        return True
    other.restore([0] * len(other_had))
    line.draw(slot, had)
    other.restore(other_had)
    return False


def _hurry(lines: list[Line], run: int) -> None:
    started = dict.fromkeys(lines, 0)

    def turn(line: Line) -> tuple[bool, int]:
        mid_turn = line.before(slot) > 0 and (slot - started[line]) % run > 0
        return not mid_turn, line.given_mas * line.w_per_a

    for slot in range(len(lines[0].ma)):
        useful = {line: ma for line in lines if (ma := line.useful_ma(slot))}
        drawing = {
            line: useful[line] for line in sorted(useful, key=turn) if line.draw(slot, MIN_MA)
        }
        for line in drawing:
            if not line.before(slot):
                started[line] = slot
            elif run > _RUNS[0] and slot % run:  # Steps are scarce, so rises wait.
                drawing[line] = min(drawing[line], line.before(slot))
        if drawing:
            _share(drawing, slot)


def _share(most_ma: dict[Line, int], slot: int) -> None:
    """Raise cars that draw the least current to one power, as high as the limit allows."""

    def current(line: Line, level_w: int) -> int:
        ma = level_w * 1000 // line.w_per_a // STEP_MA * STEP_MA
        return min(max(ma, MIN_MA), most_ma[line])

    def extra_mw(level_w: int) -> int:
        return sum((current(line, level_w) - MIN_MA) * line.w_per_a for line in most_ma)

    levels = range(max(ma * line.w_per_a for line, ma in most_ma.items()) // 1000 + 2)
    level_w = bisect_right(levels, next(iter(most_ma)).room_mw[slot], key=extra_mw) - 1
    for line in most_ma:
        line.draw(slot, current(line, level_w))
