"""Chargers of other makers, over real WebSockets."""

import itertools
import json
import time
from contextlib import ExitStack

import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from websockets.exceptions import InvalidStatus

from gtime.ledger.archive import Archive
from gtime.metering.rules import energy, reports, transactions
from gtime.ocpp import incoming, system
from gtime.records.filings import FOREVER
from gtime.records.filings.charging import Booking, Outlet, Reply, Schedule, Step
from gtime.records.filings.ocpp import Report, Stray
from tests.support.ocpp import VERSIONS, Charger, limits, stamp, until

T = int(time.time()) // 3600 * 3600 - 86_400


class Yard:
    def __init__(self, web, stack):
        self.web, self.cli, self.stack = web, web.bench.cli, stack
        self.history, self.sql = web.bench.ledger.history(), web.bench.sql
        self.numbers = itertools.count()

    def add(self, version, *options):
        name = f"cp{next(self.numbers)}"
        return self.stack.enter_context(Charger.added(self.web, name, version, *options))

    def file(self, filing):
        with self.web.bench.ledger.filing() as writer:
            writer.file(filing)

    def charges(self, point):
        return transactions.sessions(self.history, point, 0, FOREVER)

    def summary(self, point):
        return [(one.mwh // 1000, one.ended, one.source) for one in self.charges(point)]

    def wh(self, point, *edges):
        flows = energy.series(self.history, point, [T + edge for edge in edges])
        return [flow.imported.mwh and flow.imported.mwh // 1000 for flow in flows]

    def draw(self, point):
        return self.sql("SELECT current_ma FROM draws WHERE point = %s", point)[0][0]

    def entries(self):
        return self.sql("SELECT count(*) FROM entries")[0][0]

    def archived(self):
        return self.sql("SELECT max(first + count) FROM blocks")[0][0]


@pytest.fixture
def yard(web, monkeypatch):
    monkeypatch.setattr(system, "POLL_S", 0.02)
    with ExitStack() as stack:
        yield Yard(web, stack)


def test_a_transaction_is_archived_once_and_only_a_rising_register_is_energy(yard):
    yard.web.account("ann")
    yard.cli("ocpp", "tag", "add", "04a1b2c3", "--account", "ann")
    for cp in map(yard.add, VERSIONS):
        assert cp.start(1000, T, "04A1B2C3") == "Accepted"
        assert yard.archived() == yard.entries()
        said = [cp.last]
        for wh, at in ((4000, 1800), (2000, 900), (0, 2000), (10**9, 2100)):
            cp.meter(wh, T + at)
            said.append(cp.last)
        assert yard.archived() < yard.entries()
        assert len(transactions.sessions(yard.history, cp.name, T + 9000, T + 9001)) == 1
        cp.stop(4500, T + 2700)
        entries = yard.entries()
        assert yard.archived() == entries
        for message in [*said, cp.last]:
            cp.call(*message)
        assert yard.entries() == entries
        cp.meter(4510, T + 3600)
        assert yard.wh(cp.name, 0, 900, 1800, 2700, 3600) == [1000, 2000, 500, 10]
        (charge,) = yard.charges(cp.name)
        assert (charge.mwh, charge.source, charge.account) == (3_500_000, "imported", "ann")
        assert transactions.sessions(yard.history, cp.name, T + 2700, FOREVER) == []
    assert not [
        body for (body,) in yard.sql("SELECT body FROM entries") if b"04A1B2" in body.upper()
    ]
    assert yard.web.bench.problems() == []


def test_a_stop_for_an_unknown_transaction_is_matched_or_flagged(yard):
    for version in VERSIONS:
        cp = yard.add(version, "--connectors", 2)
        one, two = f"{cp.name}/1", f"{cp.name}/2"
        cp.start(1000, T)
        cp.start(9000, T, connector=2)
        cp.transactions[1] = -1
        cp.stop(9500, T + 600)
        assert yard.summary(one) == yard.summary(two) == [(0, False, "imported")]
        assert "9500" in yard.history.all(Stray, cp.name)[0].payload
        cp.transactions[1] = -1
        cp.stop(3000, T + 700)
        assert yard.summary(one) == [(2000, True, "imported")]
        replay = cp.last
        cp.start(3000, T + 700)
        cp.call(*replay)
        cp.start(3100, T + 800)
        assert [ended for _, ended, _ in yard.summary(one)] == [True, True, False]
        cp.status("Available", T + 900, connector=2)
        assert yard.summary(two) == [(0, True, None)]
        cp.stop(9400, T + 850, connector=2)
        assert yard.summary(two) == [(400, True, "imported")]
    assert {row["stray_messages"] for row in yard.cli("ocpp", "list")} == {1}


def test_a_broken_schema_loses_nothing_and_is_logged_once(yard, caplog):
    for cp in map(yard.add, VERSIONS):
        caplog.clear()
        assert cp.boot("9" * 33)["status"] == cp.boot("9" * 33)["status"] == "Accepted"
        cp.start(0, T)
        for quarter in (1, 2):
            odd = [cp.value(50, "Frequency", "Hz", phase="?"), None, cp.value("NaN")]
            cp.meter(700 * quarter, T + 900 * quarter, values=odd)
        assert yard.wh(cp.name, 0, 900, 1800) == [700, 700]
        assert len(set(caplog.messages)) == len(caplog.messages) > 1
        assert sum("erialNumber" in line for line in caplog.messages) == 1
        for text in ("", "{}", "[2]", '[2,"1",[],{}]', "[" * 5000, '[2,"1","Dance",{}]'):
            assert cp.exchange(text)[0] == 4
        junk = (None, [], "\0\ud800", -1, 1e300, {"id": {}, "transactionId": "\0"})
        keys = (
            "timestamp",
            "evse",
            "idTag",
            "meterStop",
            "meterValue",
            "transactionInfo",
            "status",
        )
        for action, value in itertools.product(("StopTransaction", "TransactionEvent"), junk):
            assert cp.exchange(json.dumps([2, "1", action, dict.fromkeys(keys, value)]))[0] == 3
        assert cp.exchange(" " * 600_000) is None


@pytest.mark.parametrize(
    ("values", "mwh"),
    [
        ([{"value": "1.001", "unit": "kWh"}], [1_001_000]),
        ([{"value": 1.001, "unitOfMeasure": {"unit": "kWh", "multiplier": -1}}], [100_100]),
        ([{"value": "2", "phase": phase} for phase in ("L1", "L2-N", "L3", "N")], [6000]),
        ([{"value": "7"}, {"value": "2", "phase": "L1"}], [7000]),
        ([{"value": "7"}, {"value": "9", "location": "Inlet"}], [7000]),
        ([{"value": "7", "measurand": "Energy.Active.Export.Register"}], []),
        ([{"value": "7", "unit": "varh"}, {"value": "-7"}, {"value": "1e99"}, {}], []),
    ],
)
def test_units_multipliers_and_phases_give_one_register(values, mwh):
    payload = {"meterValue": [{"timestamp": stamp(T), "sampledValue": values}]}
    assert [one.import_mwh for one in incoming.event("MeterValues", payload, T).samples] == mwh


def test_only_fresh_records_under_the_operators_key_are_signed(yard):
    key = ec.generate_private_key(ec.SECP256R1())
    form = serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
    public = key.public_key().public_bytes(*form).hex()

    def record(page, kwh):
        reading = {
            "TM": "2026-01-01T10:00:00,000+0000 S",
            "RI": "1-b:1.8.0",
            "RU": "kWh",
            "ST": "G",
        }
        readings = [reading | {"TX": "B", "RV": 1}, reading | {"TX": "E", "RV": kwh}]
        fields = {"FV": "1.0", "PG": f"T{page}", "MS": "1", "IS": False, "IT": "NONE"}
        payload = json.dumps(fields | {"RD": readings}).encode()
        signature = key.sign(payload, ec.ECDSA(hashes.SHA256())).hex().encode()
        return b'OCMF|%s|{"SD":"%s"}' % (payload, signature)

    def session(cp, hour, data):
        cp.start(1000, T + 3600 * hour)
        cp.stop(2000, T + 3600 * hour + 900, signed=[data])
        return yard.summary(cp.name)[-1]

    for page, version in enumerate(VERSIONS):
        cp = yard.add(version, "--meter-key", public)
        assert session(cp, 0, record(page, 2.5)) == (1500, True, "signed")
        (charge,) = yard.charges(cp.name)
        evidence = {at: yard.history.at(Report, at) for at in charge.evidence}
        begun = transactions.at(yard.history, charge.position).begun
        shown = reports.session_of(charge.position, begun, evidence)
        assert (shown.mwh, shown.source) == (1_500_000, "signed")
        assert session(cp, 1, record(page, 2.5)) == (1000, True, "imported")
        assert session(cp, 2, record(page + 2, 2.5).replace(b"2.5", b"3.5"))[2] is None
    assert session(yard.add("1.6"), 0, record(9, 2.5)) == (1000, True, "imported")
    assert session(yard.add("1.6", "--meter-key", public), 0, record(0, 2.5))[2] == "imported"


def test_a_login_is_needed_and_can_be_replaced_or_revoked(yard):
    def refusal(name, password, version="1.6"):
        with pytest.raises(InvalidStatus) as caught:
            Charger(yard.web, name, password, version)
        return caught.value.response.status_code

    cp, other = yard.add("1.6"), yard.add("1.6")
    assert refusal(cp.name, other.password) == refusal("nobody", cp.password) == 401
    assert refusal(cp.name, cp.password, "1.5") == 400
    with Charger(yard.web, cp.name, cp.password, "2.0.1") as again:
        until(lambda: not cp.reader.is_alive())
        again.boot()
        assert yard.cli("ocpp", "list")[0]["state"] == "online"
        password = yard.cli("ocpp", "password", cp.name)["password"]
        until(lambda: not again.reader.is_alive())
    assert refusal(cp.name, cp.password) == 401
    with Charger(yard.web, cp.name, password) as third:
        third.start(0)
        yard.cli("ocpp", "revoke", cp.name)
        until(lambda: not third.reader.is_alive())
    assert yard.charges(cp.name)[0].ended
    assert {refusal(cp.name, password) for _ in range(25)} == {401, 429}
    yard.web.bench.device("office")
    assert "metered" in yard.cli("ocpp", "add", "office", status=2)
    assert "32 bytes" in yard.cli("ocpp", "add", "x" * 31, "--connectors", 2, status=2)
    assert "no connector" in yard.cli("ocpp", "stop", cp.name, status=2)
    assert [row["point"] for row in yard.cli("point", "list")] == ["cp0", "cp1", "office"]


def test_a_schedule_is_sent_answered_and_sent_again_after_a_boot(yard):
    for cp in map(yard.add, VERSIONS):
        cp.answers["SetChargingProfile"] = "Rejected"
        steps = [Step(T, 6_190), Step(T + 900, 16_000)]
        yard.file(Schedule(time=0, subject=cp.name, end=T + 1800, number=7, steps=steps))
        first, *rest = limits(cp.order()[1])
        assert (first[1], rest) == (0, [(T, 6.1), (T + 900, 16), (T + 1800, 0)])
        assert not until(lambda cp=cp: yard.history.latest(Reply, cp.name)).accepted
        cp.answers.clear()
        cp.boot()
        assert cp.order()[0] == "SetChargingProfile"
        until(lambda cp=cp: yard.history.latest(Reply, cp.name).accepted)
        assert cp.orders.empty()


def test_the_draw_follows_current_then_power_then_the_register(yard):
    for cp in map(yard.add, VERSIONS):
        rating = {"max_ma": 32_000, "phases": 3, "volts": 230, "safe_ma": 0}
        yard.file(Outlet(time=0, subject=cp.name, substation="s", **rating))
        cp.start(0, T)
        cp.meter(1, T + 60, 6, [cp.value(16, "Current.Import", "A", phase="L3")])
        assert yard.draw(cp.name) == 16_000
        cp.meter(100, T + 120, values=[cp.value(6.9, "Power.Active.Import", "kW")])
        cp.meter(at=T + 90, amperes=1)
        assert yard.draw(cp.name) == 10_000
        cp.meter(100 + 4830, T + 3720)
        assert yard.draw(cp.name) == 7_000
        cp.stop(5000, T + 4000)
        assert yard.draw(cp.name) == 0


def test_owners_groups_and_bookings_decide_who_may_charge(yard):
    chargers = list(map(yard.add, VERSIONS))
    yard.web.account("ann", owns=[cp.name for cp in chargers])
    for name, group in (("ann", "home"), ("bob", "home"), ("cy", "work"), ("di", "home")):
        if name != "ann":
            yard.web.account(name)
        yard.cli("ocpp", "tag", "add", name, "--account", name, "--group", group)
    yard.cli("ocpp", "tag", "block", "di")
    now = int(time.time())
    for cp in chargers:
        found = [cp.authorise(tag)["status"] for tag in ("ann", "bob", "cy", "di", "x")]
        assert found == ["Accepted", "Accepted", "Invalid", "Blocked", "Invalid"]
        assert "HOME" in str(cp.authorise("bob"))
        booking = {"subject": cp.name, "start": now + 600, "end": now + 4000, "account": "cy"}
        yard.file(Booking(time=0, fee_per_kwh="0", cancelled=False, **booking))
        action, reservation = cp.order()
        group = "parentIdTag" if cp.old else "groupIdToken"
        assert (action, cp.authorise("cy")[group]) == ("ReserveNow", reservation[group])
        assert cp.authorise("ann")["status"] == "Invalid"
        yard.file(Booking(time=0, fee_per_kwh="0", cancelled=True, **booking))
        number = reservation["reservationId" if cp.old else "id"]
        assert cp.order() == ("CancelReservation", {"reservationId": number})
        assert cp.authorise("ann")["status"] == "Accepted"


def test_an_account_without_a_card_is_started_and_stopped_remotely(yard):
    yard.web.account("ann")
    for cp in map(yard.add, VERSIONS):
        cp.boot()
        assert "NoTransaction" in yard.cli("ocpp", "stop", cp.name, status=1)
        assert yard.cli("ocpp", "start", cp.name, "--account", "ann")["answer"] == "Accepted"
        _, order = cp.order()
        token = order["idTag"] if cp.old else order["idToken"]["idToken"]
        assert yard.add(cp.version).authorise(token)["status"] == "Invalid"
        assert cp.start(0, tag=token) == "Accepted"
        assert yard.charges(cp.name)[0].account == "ann"
        yard.cli("ocpp", "stop", cp.name)
        assert cp.order()[1] == {"transactionId": cp.transactions[1]}


def test_a_stop_is_not_confirmed_until_the_archive_has_it(yard, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    cp = yard.add("1.6")
    cp.status("Available")
    cp.start(1000, T)  # Queued offline, so older than the status.
    assert yard.summary(cp.name) == [(0, True, None)]
    stop = {"transactionId": cp.transactions[1], "meterStop": 3000, "timestamp": stamp(T + 900)}
    with monkeypatch.context() as patch:
        patch.setattr(Archive, "add", full)
        assert cp.exchange(json.dumps([2, "1", "StopTransaction", stop])) is None
    with Charger(yard.web, cp.name, cp.password) as again:
        again.call("StopTransaction", stop)
    assert yard.archived() == yard.entries()
    assert yard.summary(cp.name) == [(2000, True, "imported")]
    assert yard.charges(cp.name)[0].marks[-1].time == T + 900
