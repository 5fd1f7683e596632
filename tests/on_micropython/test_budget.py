"""What a three-phase charger offers, by what flows on each phase."""

from rig import near

from core import record
from core.clock import Clock
from core.settings import Section
from save.budget import Budget


class Phase:
    voltage_uv, has_voltage, quality = 230_000_000, True, 0

    def __init__(self, amperes):
        self.current_ua, self.power_uw = abs(amperes) * 1_000_000, amperes * 230_000_000


class Point:
    def __init__(self, amperes, nets_phases=True):
        self.phases = self.latest = [Phase(each) for each in amperes]
        self.nets_phases = nets_phases


class NoOrders:
    def grant(self, plugged):
        return None

    def has_schedule(self):
        return False

    def limit(self):
        return None


def budget(car, rest, nets_phases=True, **settings):
    house = Point([own + other for own, other in zip(car, rest)], nets_phases)
    return Budget(Section(settings), NoOrders(), Clock(0, 0), Point(car), house)


def test_the_surplus_goes_to_the_phases_that_the_car_uses():
    for car, offer_ma in (((8, 0, 0), 24_000), ((8, 8, 0), 12_000), ((8, 8, 8), 8_000)):
        near(budget(car, (-8, -8, -8), mode="solar").decide(True)[0], offer_ma)


def test_where_phases_are_billed_apart_only_the_cars_own_count():
    near(budget((8, 0, 0), (-8, -20, 5), False, mode="solar").decide(True)[0], 8_000)


def test_the_surplus_stays_within_the_supply():
    offer = budget((8, 0, 0), (10, -20, -20), mode="solar", supply_limit_ma=25_000).decide(True)
    assert offer == (15_000, "supply")


def test_a_load_on_any_phase_lowers_the_offer_and_export_on_none_does():
    for at in range(3):
        for amperes, offer_ma in ((15, 10_000), (-20, 25_000)):
            rest = [amperes if phase == at else 0 for phase in range(3)]
            for car in ((0, 0, 0), (10, 10, 10)):
                near(budget(car, rest, supply_limit_ma=25_000).decide(True)[0], offer_ma)


def test_a_faulty_measurement_on_any_phase_counts_as_missing():
    for at in range(3):
        for name, value, reason in (
            ("has_voltage", False, "no voltage"),
            ("quality", record.SENSOR_FAULT, "out of range"),
            ("power_uw", -2_300_000_000, "clamp reversed"),
        ):
            faulty = budget((10, 10, 10), (0, 0, 0))
            setattr(faulty._own.latest[at], name, value)
            assert faulty.decide(True) == (0, reason)
        faulty = budget((10, 10, 10), (0, 0, 0), supply_limit_ma=25_000)
        faulty._house.latest[at].quality = record.SENSOR_FAULT
        assert faulty.decide(True) == (0, "house load is stale")
