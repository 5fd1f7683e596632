"""Energy that a charger delivers is billed, or listed as unbilled with its reason."""

import csv
import io
import time

import pytest

from gtime.charging import jobs
from gtime.fleet import enrolment
from gtime.ocpp import answers, stations
from tests.support.ocpp import stamp
from tests.support.outsider import Device

HOUR = 3600


@pytest.fixture
def start():
    return int(time.time()) // HOUR * HOUR - 24 * HOUR


def terms(bench, price):
    bench.cli("charge", "terms", "--currency", "EUR", "--price", price, "--from", "2026-01")
    jobs.bill(bench.ledger)


def unbilled(bench):
    alerts = [one["subject"] for one in bench.cli("alerts") if one["name"] == "unbilled_sessions"]
    return alerts, [(one["cause"], one["energy_mwh"]) for one in bench.cli("charge", "unbilled")]


def charge(bench, car, start, *registers_wh):
    """The first and the last register are the session's own records."""
    number = car.sequence
    kinds = [
        {"kind": 2, "detail": {0: 0, 1: number}},
        *[{}] * (len(registers_wh) - 2),
        {"kind": 2, "detail": {0: 1, 1: number}},
    ]
    records = enumerate(zip(registers_wh, kinds, strict=True))
    bench.send(
        car, *(car.record(1000 * wh, 0, start + n * 900, **kind) for n, (wh, kind) in records)
    )
    jobs.bill(bench.ledger)


@pytest.fixture
def car(bench):
    device = Device("box")
    enrolment.enrol(
        bench.ledger, [enrolment.Applicant("box", "charger", device.public_key, ("box",), 22_000)]
    )
    return device


def verified(web, bill):
    receipt = web.call("boss", "GET", f"charging/sessions/{bill['subject']}/receipt").content
    return web.call(None, "POST", "verify", content=receipt).json()


def test_a_session_needs_a_price_and_no_substation_and_each_revision_leaves_a_trace(bench, start):
    bench.cli("user", "add", "ann")
    bench.cli("ocpp", "add", "bay-1")
    bench.cli("ocpp", "tag", "add", "04a1", "--account", "ann")
    caller = answers.Caller(
        stations.require(bench.ledger.history(), "bay-1"), "1.6", bench.home.credentials()
    )
    begin = {"connectorId": 1, "idTag": "04A1", "meterStart": 50, "timestamp": stamp(start)}
    number = answers.answer(bench.ledger, caller, "StartTransaction", begin)["transactionId"]
    end = {"transactionId": number, "meterStop": 9425, "timestamp": stamp(start + HOUR)}
    answers.answer(bench.ledger, caller, "StopTransaction", end)
    assert unbilled(bench) == (["bay-1"], [("no_terms", 9_375_000)])
    assert [one["energy_mwh"] for one in bench.cli("charger", "sessions", "bay-1")] == [9_375_000]

    terms(bench, "0.3008")
    assert unbilled(bench) == ([], [])
    terms(bench, "0.40")
    (bill,) = bench.cli("charge", "bills")
    assert (bill["account"], bill["total"], bill["revision"], bill["difference"]) == (
        "ann",
        "3.75",
        2,
        "0.93",
    )
    assert [cause["type"] for cause in bill["causes"]] == ["charging terms"]
    new, old = csv.DictReader(io.StringIO(bench.says("charge", "bills", "--all", "--csv")))
    assert (new["difference"], old["total"], old["revision"], old["superseded_by"]) == (
        "0.93",
        "2.82",
        "1",
        new["id"],
    )

    bench.cli(
        "correction",
        "add",
        "bay-1",
        "--from",
        stamp(start),
        "--to",
        stamp(start + HOUR),
        "--import-kwh",
        "5",
        "--reason",
        "agreed",
    )
    assert [(one["total"], one["source"]) for one in bench.cli("charge", "bills")] == [
        ("2.00", "corrected")
    ]
    assert bench.cli("audit", "--replay")["ok"]


def test_sessions_are_billed_through_and_after_a_reset_and_their_receipts_hold(
    bench, web, car, start
):
    web.account("boss", "operator")
    terms(bench, "1")
    charge(bench, car, start, 90_000, 91_000, 92_000, 0, 1000, 2000, 3000)
    charge(bench, car, start + 3 * HOUR, 3000, 4000, 5000)
    after, through = bench.cli("charge", "bills")
    assert [(one["total"], one["source"]) for one in (through, after)] == [
        ("5.00", "estimated"),
        ("2.00", "signed"),
    ]
    assert [verified(web, one)["problems"] for one in (through, after)] == [[], []]
    assert [one["energy_mwh"] for one in bench.cli("charger", "sessions", "box")] == [
        5_000_000,
        2_000_000,
    ]
    assert bench.sql("SELECT energy_mwh FROM report.sessions ORDER BY 1") == [
        (2_000_000,),
        (5_000_000,),
    ]

    period = ("--from", stamp(start + 2 * HOUR), "--to", stamp(start + 5 * HOUR))
    outcome = bench.cli(
        "correction", "add", "box", *period, "--scale", "1.5", "--reason", "wrong clamp"
    )
    assert [(one["document"], one["difference"]) for one in outcome["changes"]] == [
        ("charging bill", "1.00")
    ]
    verdict = verified(web, after)
    assert (verdict["ok"], verdict["result"]["total"], verdict["lines"]["Corrected because"]) == (
        True,
        "3.00",
        "wrong clamp",
    )
    assert bench.cli("audit", "--replay")["ok"]


def test_a_session_whose_register_is_implausible_is_listed_until_a_figure_is_given(
    bench, car, start
):
    terms(bench, "1")
    charge(bench, car, start, 5000, 10**9)
    assert unbilled(bench) == (["box"], [("unsound_session", None)])
    period = ("--from", stamp(start), "--to", stamp(start + 900))
    bench.cli(
        "correction", "add", "box", *period, "--import-kwh", "3", "--reason", "the car's own log"
    )
    assert (unbilled(bench), bench.cli("charge", "bills")[0]["total"]) == (([], []), "3.00")
