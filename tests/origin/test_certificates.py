import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import pytest

from gtime.common import sun
from gtime.errors import InputError
from gtime.origin.rules import certificates, claims
from gtime.origin.rules.claims import Order
from gtime.records import envelope, keys, statement
from gtime.records.dossier import Dossier
from gtime.records.filings.origin import Cancellation, Certificate, Run, Transfer
from gtime.records.seal import Pins
from gtime.stack import database
from gtime.trust import proving
from gtime.verify import files
from tests.support.origin import BRUSSELS, HOUR, NOON, catch_up, issued, meter, plant

pytestmark = pytest.mark.servers


def test_the_sun_stands_where_the_almanac_has_it():
    # The worked example of NREL's Solar Position Algorithm: 39.872° without refraction.
    assert sun.elevation_deg(39.742476, -105.1786, 1_066_419_030) == pytest.approx(39.872, abs=0.02)


def test_only_final_signed_and_plausible_hours_are_certified(bench):
    miner = bench.miner("miner")
    device = plant(bench, [5000, 10_001, 0, 4000])
    later = ((5, 20_001, 4), (7, 22_001, 0), (11, 22_001, 0), (12, 22_101, 0))
    for hour, wh, quality in later:
        bench.send(
            device, device.record(0, wh * 1000, NOON + hour * HOUR, quality=quality, geo=BRUSSELS)
        )
    catch_up(bench)
    assert issued(bench) == {}
    bench.seal_all(miner)
    for _ in range(2):
        catch_up(bench)
    assert list(issued(bench).values()) == [5000, 4000]
    report = bench.cli(
        "plant", "report", "park", "--from", "2026-06-30T12:00", "--to", "2026-07-01"
    )
    verdicts = [row["verdict"] for row in report]
    causes = {1: "capacity", 2: "nothing", 4: "estimate", 5: "both edges", 11: "sun was down"}
    assert all(cause in verdicts[hour] for hour, cause in causes.items())
    assert bench.cli("certificate", "list")[-1]["avoided_g"] == 2000
    assert bench.cli("audit", "--replay")["ok"]


def test_a_plant_whose_records_give_no_place_is_judged_by_the_one_it_was_given(bench):
    meter(bench, "park", "seller", [5000], exports=True)
    terms = ("--technology", "solar", "--capacity-w", 10_000, "--from", "2026-06")
    add = ("plant", "add", "park", *terms, "--avoided-co2", 400, "--co2-source", "a test")
    assert "together" in bench.cli(*add, "--latitude", -33, status=2)
    for longitude, expected in ((-179.5, []), (4.35, [5000])):
        bench.cli(*add, "--latitude", -33, "--longitude", longitude)
        catch_up(bench)
        assert list(issued(bench).values()) == expected


def test_the_long_day_has_25_certificates(bench):
    midnight = 1_729_980_000  # 27 October 2024 in Brussels
    plant(bench, [1000] * 25, start=midnight, technology="hydro")
    catch_up(bench, now=midnight + 30 * HOUR)
    assert list(issued(bench).values()) == [1000] * 25


def test_a_plant_is_compared_with_its_weather_station(bench, tmp_path):
    plant(bench, [5000, 5000, 5000], "--needs-weather")
    catch_up(bench)
    assert issued(bench) == {}
    station = tmp_path / "station.csv"
    rows = ("12:00;400,5", "12:30;599,5", "13:00;100", "13:30;100", "14:00;900", "14:30;")
    station.write_text("Time;Irradiance (W/m2)\n" + "".join(f"2026-06-30 {r}\n" for r in rows))
    assert bench.cli("plant", "weather", "park", station) == {"hours": 2, "wh_per_m2": 600}
    catch_up(bench)
    assert [one["start"] for one in bench.cli("certificate", "list")] == [NOON]


def test_no_mix_of_concurrent_repeated_and_interrupted_requests_claims_a_wh_twice(bench):
    plant(bench, [1000])
    for name, wh in (("a", 300), ("b", 900)):
        meter(bench, f"{name}-home", name, [wh])
    catch_up(bench)
    (number,) = issued(bench)
    chance = random.Random(7)
    orders = [
        Order(
            Transfer,
            chance.choice("ab"),
            chance.choice(("seller", "seller", "a", "b")),
            chance.randint(1, 150),
            f"t{n}",
        )
        if n % 2
        else Order(
            Cancellation,
            f"{(who := chance.choice('ab'))}-home",
            who,
            chance.randint(1, 120),
            f"c{n}",
        )
        for n in range(60)
    ]

    def work(seed):
        luck = random.Random(seed)
        with database.connect(bench.home, bench.url) as ledger:
            for order in luck.sample(orders, len(orders)):
                with suppress(InputError, TimeoutError), ledger.writing() as writer:
                    writer.file(*certificates.due(writer.history(), "park", NOON))
                    book = claims.Book(writer.history(), number)
                    if book.is_new(movement := book.movement(order)):
                        writer.file(movement)
                    writer.flush()
                    if luck.random() < 0.2:
                        raise TimeoutError

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, range(3)))
    book = claims.Book(bench.ledger.history(), number)
    cancelled = list(book.claims_of(None).values())
    serials = [
        n for one in cancelled for run in one.runs for n in range(run.first, run.first + run.wh)
    ]
    assert (
        300 < len(serials) == len(set(serials)) == 1000 - sum(book.holdings.by_account().values())
    )
    assert sum(one.covered_wh for one in cancelled if one.subject == "a-home") <= 300
    requests = [one.request for one in book.movements.values()]
    assert len(requests) == len(set(requests))
    assert issued(bench) == {number: 1000}
    assert bench.cli("audit", "--replay")["ok"]


def test_a_cancellation_needs_the_holders_own_consumption_in_that_hour(bench):
    plant(bench, [1000])
    meter(bench, "shed", "seller", [400])
    meter(bench, "silent", "seller")
    meter(bench, "theirs", "other", [400])
    catch_up(bench)
    cancel = ("certificate", "cancel", *issued(bench), "--point")
    assert "not the holder's" in bench.cli(*cancel, "theirs", status=2)
    assert "No signed readings" in bench.cli(*cancel, "silent", status=2)
    assert "400 Wh of that hour" in bench.cli(*cancel, "shed", "--wh", 401, status=2)
    for _ in range(2):
        assert bench.cli(*cancel, "shed", "--request", "one")["wh"] == 400
    assert "something else" in bench.cli(*cancel, "shed", "--request", "one", "--wh", 1, status=2)
    assert "0 Wh of that hour" in bench.cli(*cancel, "shed", status=2)


@pytest.mark.parametrize(
    ("forgery", "named"),
    [("inflated", "another wh"), ("second", "has its certificate"), ("reused", "another runs")],
)
def test_replay_fails_on_what_the_operator_forged(bench, forgery, named):
    plant(bench, [1000, 2000])
    meter(bench, "shed", "seller", [400])
    catch_up(bench, now=NOON + HOUR)
    bench.cli("certificate", "cancel", *issued(bench), "--point", "shed", "--wh", 100)
    with bench.ledger.filing() as writer:
        history = writer.history()
        forged = {
            "inflated": replace(certificates.assess(history, "park", NOON + HOUR), wh=2001),
            "second": history.all(Certificate)[0],
            "reused": replace(history.all(Cancellation)[0], request="again", runs=[Run(50, 100)]),
        }
        writer.file(forged[forgery])
    assert bench.cli("audit")["ok"]
    (problem,) = bench.cli("audit", "--replay", status=1)["problems"]
    assert named in problem


def test_a_certificate_is_checked_offline_down_to_the_meter(bench, tmp_path):
    plant(bench, [1000, 2000])
    meter(bench, "shed", "seller", [400])
    catch_up(bench, now=NOON + HOUR)
    (number,), file = issued(bench), tmp_path / "one.certificate"
    bench.cli("certificate", "cancel", number, "--point", "shed")
    export = ("certificate", "export", number, "--output", file)
    told = bench.cli(*export, status=2)
    assert all(word in told for word in ("MAC address", "400 Wh", "--yes"))
    assert not file.exists()
    bench.cli(*export, "--yes")
    key = bench.ledger.current_key()
    result = bench.cli("verify", file, "--key", keys.to_pem(key.public_key))
    assert (result["wh"], result["claims"][0]["covered_wh"]) == (1000, 400)
    stranger = keys.PrivateKey().public_key
    assert files.check("it", file.read_bytes(), stranger, Pins()).problems

    dossier = statement.parse(envelope.parse(file.read_bytes()), Dossier)
    unenrolled = replace(dossier, entries=dossier.entries[:-1]).sign(key).raw
    assert "no meter enrolled" in files.check("it", unenrolled, key.public_key, Pins()).problems[0]
    with bench.ledger.filing() as writer:
        forged = replace(certificates.assess(writer.history(), "park", NOON + HOUR), wh=2001)
        writer.file(forged)
    data = proving.dossier(bench.ledger, [max(issued(bench)), forged.plant, *forged.readings])
    problems = files.check("it", data, key.public_key, Pins()).problems
    assert problems == ["the meter signed another amount"]
