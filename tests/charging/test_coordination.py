import random
from dataclasses import replace
from fractions import Fraction

import pytest

from gtime.charging.rules import curves, dispatch, plans, stays, timetable
from gtime.charging.rules.control import Control, Sent
from gtime.records.filings.charging import Bill, ChargingPlan, Outlet, Step
from tests.support.street import EVENING, HOUR, Street

pytestmark = pytest.mark.servers

TERMS = ("charge", "terms", "--currency", "EUR", "--price", "0.30", "--from", "2026-01-01")


def peak_ma(street):
    steps = [charger.schedule.steps for charger in street.chargers.values()]
    instants = {step.start for one in steps for step in one if step.start >= street.now}
    return max(sum(timetable.highest_ma(one, at - 6, at + 1) for one in steps) for at in instants)


def test_two_cars_share_the_cheap_hours_in_one_plan(bench):
    bench.cli(*TERMS, "--band", "01:00-03:00=0.10")
    street = Street(bench, 11_040)
    for name in "ab":
        street.charger(name, name, amperes=16, phases=3)
        street.routine(name, name, 22_000)
    street.settle()
    assert peak_ma(street) <= 16_000
    cars = street.chargers.values()
    assert all(car.allowed_mwh(EVENING, EVENING + 8 * HOUR, 690) >= 22e6 for car in cars)
    cheap = sum(car.allowed_mwh(EVENING + 5 * HOUR, EVENING + 7 * HOUR, 690) for car in cars)
    assert cheap > (100 - plans.TOLERANCE_PCT) / 100 * 2 * 11_040_000
    entries = bench.sql("SELECT count(*) FROM entries")
    street.now += 600
    street.settle()
    assert bench.sql("SELECT count(*) FROM entries") == entries
    assert bench.cli("audit", "--replay")["ok"]

    plan = street.history.latest(ChargingPlan, "street")
    flat_out = [Step(EVENING + 30, 16_000), Step(EVENING + 2 * HOUR, 0)]
    for steps in (flat_out, []):
        street.file(replace(plan, allotments=[replace(a, steps=steps) for a in plan.allotments]))
    over, idle = bench.cli("audit", "--replay", status=1)["problems"]
    assert "passes the substation's limit" in over
    assert "less than it could" in idle


def test_an_unreachable_need_charges_flat_out_and_says_so_beforehand(bench):
    street = Street(bench, 50_000)
    car = street.charger("a", "a")
    street.routine("a", "a", 26_000, (20, 22))
    street.settle()
    (visit,) = street.visits("a")
    assert street.now < visit.start
    assert car.schedule.steps[1:] == [Step(EVENING + 30, 32_000), Step(EVENING + 2 * HOUR, 0)]
    assert visit.shortfall_wh == 26_000 - 7360 * (2 * HOUR - 30) // HOUR


def test_room_is_kept_for_a_charger_that_does_not_answer(bench):
    street = Street(bench, 7360, now=EVENING)
    first, second = street.charger("a", "a"), street.charger("b", "b")
    street.routine("a", "a", 7000, (20, 21))
    street.settle()
    street.unreachable.add("a")
    second.plug_in()
    for _ in range(3):
        street.settle()
        assert peak_ma(street) <= 32_000
    assert second.allowed_mwh(EVENING, EVENING + HOUR) == 0
    assert second.allowed_mwh(EVENING + HOUR, EVENING + 2 * HOUR) > 7e6
    street.unreachable.clear()
    street.settle(4)
    assert timetable.highest_ma(second.schedule.steps, street.now, street.now + 1) == 32_000
    assert first.allowed_mwh(street.now, EVENING + HOUR) == 0
    second.unplug()
    street.settle()
    assert first.allowed_mwh(street.now, EVENING + HOUR) > 4e6
    assert bench.cli("audit", "--replay")["ok"]


def test_no_order_of_lost_and_late_commands_passes_the_limit():
    chance, first = random.Random(8), EVENING
    outlet = Outlet(
        time=0, subject="", substation="s", max_ma=32_000, phases=1, volts=250, safe_ma=0
    )
    idle = dispatch.schedule("", [Step(first - 300, 0)], int, first)
    sent = {name: [Sent(idle, True, 0)] for name in "abc"}
    raised = 0
    for now in range(first, first + 110):
        shares = [chance.sample([20_000, 12_000, 0], 3) for _ in range(4)]
        padding = [0] * (timetable.TICKS - 4)
        wanted = {name: [tick[n] for tick in shares] + padding for n, name in enumerate(sent)}
        controls = [Control(replace(outlet, subject=name), sent[name], now, 0) for name in sent]
        for name, steps in dispatch.changes(
            controls, wanted, [8000] * timetable.TICKS, first
        ).items():
            sent[name] = [*sent[name][-12:], Sent(replace(idle, steps=steps), None, 0)]
            raised += any(step.current_ma for step in steps)
        for name, history in sent.items():
            if chance.random() < 0.5 or len(history) > 10:
                sent[name] = [replace(history[-1], obeyed=True, answered_s=0)]
        for tick in range(first, first + 1200, 300):
            worst = (
                max(timetable.highest_ma(s.schedule.steps, tick, tick + 300) for s in h)
                for h in sent.values()
            )
            assert sum(worst) <= 32_000
    assert raised > 100


def test_a_late_arrival_and_a_new_curve_each_bring_a_new_plan(bench):
    street = Street(bench, 7360)
    car = street.charger("a", "a")
    street.routine("a", "a", 10_000)
    street.settle()
    street.file(curves.checked("target", EVENING, HOUR, [5000, 5000]))
    street.settle()
    assert car.allowed_mwh(EVENING, EVENING + 2 * HOUR) > 9.9e6
    street.now = EVENING + 3 * HOUR
    car.plug_in()
    street.settle()
    assert car.allowed_mwh(EVENING + 3 * HOUR, EVENING + 8 * HOUR) >= 9.9e6


@pytest.mark.parametrize(("share", "discounted"), [(1, True), (0.8, True), (0.7, False)])
def test_the_discount_is_for_energy_inside_the_schedule_and_an_honest_need(
    bench, share, discounted
):
    bench.cli(*TERMS)
    street = Street(bench, 7360, now=EVENING - 600)
    car = street.charger("a", "driver")
    street.routine("a", "driver", 10_000, (20, 22))
    street.settle()
    car.plug_in()
    car.charge_until(EVENING + 2 * HOUR, share)
    inside = car.mwh
    car.charge_until(EVENING + 2 * HOUR + 900, extra_mwh=1_000_001)
    car.unplug()
    (bill,) = street.bills()
    assert (bill.account, sum(line.mwh for line in bill.lines)) == ("driver", car.mwh)
    assert bill.inside_mwh == inside
    saving = Fraction(6, 100) * inside / 10**6 * discounted
    assert Fraction(bill.saving) == round(saving, 2)
    assert Fraction(bill.total) == round(Fraction(3, 10) * car.mwh / 10**6 - saving, 2)
    assert street.bills() == [bill]
    assert bench.cli("audit", "--replay")["ok"]
    street.file(replace(street.history.all(Bill)[0], revision=2, total="0.01"))
    assert "another total" in bench.cli("audit", "--replay", status=1)["problems"][0]


def test_a_need_that_was_not_typed_comes_from_history(bench):
    street = Street(bench, 7360)
    car = street.charger("a", "a")
    for kwh in (4, 5, 9):
        assert stays.need_wh(street.history, "a", street.now) == 9200
        car.plug_in()
        street.now, car.mwh = street.now + HOUR, car.mwh + kwh * 10**6
        car.unplug()
        street.now += 23 * HOUR
    assert stays.need_wh(street.history, "a", street.now) == 6600
