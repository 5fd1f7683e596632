"""Grafana's dashboards and rules: provisioned to a stand-in, and their SQL run as the reader."""

import copy
import json
import secrets
from datetime import datetime
from decimal import Decimal
from unittest.mock import ANY

import jsonschema
import psycopg
import pytest
import yaml

from gtime.alerts.queries import NAMES
from gtime.cli import main
from gtime.dashboards import boards
from gtime.fleet import enrolment
from gtime.ledger import schema
from gtime.metering.queries import chargers
from gtime.records.filings.site import Site
from tests.support import grafana
from tests.support.outsider import Device

pytestmark = pytest.mark.servers

POINT, CHARGER = "o'); DROP--", "<b>'bay'"
HOUR = 3600
MIDNIGHT = int(datetime.fromisoformat("2026-10-21T00:00+07:00").timestamp())
PERIOD = (MIDNIGHT - HOUR, MIDNIGHT + 2 * HOUR)


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("GRAFANA_TOKEN", grafana.TOKEN)
    monkeypatch.delenv("GTIME_READER_PASSWORD", raising=False)
    with grafana.StandIn() as stand_in:
        yield stand_in


def gtime(bench, *words):
    return main(["--home", str(bench.home.path), *map(str, words)])


def push(bench, server, *words):
    return gtime(bench, "dashboards", "push", "--url", server.url, *words)


def add_meter(bench):
    """At UTC+7: 1 kWh before midnight, 0.5 kWh by 00:10, and a flagged reading after that."""
    with bench.ledger.filing() as writer:
        writer.declare(Site(time=writer.now_s, zone="Asia/Bangkok", simulated=False))
    meter = bench.device(POINT)
    readings = (
        (-HOUR, 0, 0, 0, {1: [229_000], 3: 900_000}),
        (0, 1_000_000, 0, 0, {1: [230_000], 3: 1_000_000}),
        (600, 1_500_000, 250_000, 4, {1: [232_000], 3: 3_000_000}),
        (1200, 7, 250_000, 0, {1: [1000], 3: 99_000_000}),
    )
    place = [13_756_300, 100_501_800]
    bench.send(
        meter,
        *(
            meter.record(taken, given, MIDNIGHT + after, quality=quality, detail=detail, geo=place)
            for after, taken, given, quality, detail in readings
        ),
    )
    return meter


def add_charger(bench):
    charger = Device("bay")
    applicant = enrolment.Applicant(CHARGER, "charger", charger.public_key, ("bay",))
    enrolment.enrol(bench.ledger, [applicant])
    records = (
        (-3 * HOUR, 0, 2, {0: 0, 1: 0}),
        (-3 * HOUR, 0, 1, {0: 6, 1: "B1", 2: None, 3: 0}),
        (-2 * HOUR, 0, 1, {0: 6, 1: "C2", 2: None, 3: 16_000}),
        (60, 7_000_000, 1, {0: 6, 1: "fault", 2: "overcurrent", 3: 0}),
        (120, 7_000_000, 2, {0: 1, 1: 0, 2: 0, 3: "unplugged", 4: "card"}),
        (180, 7_000_000, 2, {0: 0, 1: 5}),
        (240, 7_000_000, 2, {0: 0, 1: "not a number"}),
    )
    bench.send(
        charger,
        *(
            charger.record(taken, 0, MIDNIGHT + after, kind=kind, detail=detail)
            for after, taken, kind, detail in records
        ),
    )


def plain(value):
    if isinstance(value, datetime):
        return value.timestamp()
    return float(value) if isinstance(value, Decimal) else value


def run(server, target, period=PERIOD, **variables):
    source = server.held["datasources"]["gtime"]
    sql = grafana.expand(target["rawSql"], *period, variables, source["jsonData"]["timescaledb"])
    with grafana.connect(source) as reader:
        cursor = reader.execute(sql)
        rows = [tuple(map(plain, row)) for row in cursor]
        if target.get("format") == "time_series":
            assert cursor.description[0].name == "time"
            assert [row[0] for row in rows] == sorted(row[0] for row in rows)
    return rows


def shown(server, name, period=PERIOD, **variables):
    board = server.held["dashboards"][f"gtime-{name}"]["dashboard"]
    for variable in board["templating"]["list"]:
        choices = [choice for (choice,) in run(server, {"rawSql": variable["query"]})]
        assert variables.setdefault(variable["name"], (*choices, "")[0]) in (choices or [""])
    return {p["title"]: run(server, p["targets"][0], period, **variables) for p in board["panels"]}


def firing(server):
    rules = server.held["alert-rules"].values()
    return {rule["title"]: run(server, rule["data"][0]["model"]) for rule in rules}


def test_every_dashboard_fits_grafanas_schema(shared_data):
    model = json.loads((shared_data / "grafana" / "dashboard.jsonschema.json").read_text())
    for board in boards.every("Asia/Bangkok"):
        jsonschema.Draft7Validator(model).validate(board)


def test_every_query_runs_with_only_what_the_data_source_holds(bench, server):
    assert push(bench, server) == 0
    assert {"gtime-fleet", "gtime-point", "gtime-chargers"} < set(server.held["dashboards"])
    for uid in server.held["dashboards"]:
        assert shown(server, uid.removeprefix("gtime-"))
    assert firing(server) == {name.replace("_", " ").capitalize(): [] for name in NAMES}


def test_days_are_the_sites_own_and_agree_with_the_command_line(bench, server, capsys):
    add_meter(bench)
    assert push(bench, server) == 0
    assert server.held["dashboards"]["gtime-point"]["dashboard"]["timezone"] == "Asia/Bangkok"
    days = shown(server, "point", (MIDNIGHT - HOUR, MIDNIGHT + 25 * HOUR))["Energy by local day"]
    assert days == [("2026-10-20", 1, 0), ("2026-10-21", 0.5, 0.25), ("2026-10-22", None, None)]
    capsys.readouterr()
    period = ("--from", "2026-10-20", "--to", "2026-10-22T12:00")
    assert gtime(bench, "energy", POINT, "--by", "day", *period, "--json") == 0
    reported = [day["import_mwh"] for day in json.loads(capsys.readouterr().out)]
    assert reported == [kwh and kwh * 10**6 for _, kwh, _ in days]


def test_panels_show_the_numbers_of_a_known_site(bench, server):
    meter = add_meter(bench)
    add_charger(bench)
    bench.device("unheard")
    bench.send(meter, b"noise")
    bench.seal_all(bench.miner("miner"))
    ((sealed, entries),) = bench.sql("SELECT count(*), sum(count) FROM blocks")
    bench.device("late")
    bench.send(meter, meter.record(1_500_000, 250_000, MIDNIGHT + 600 - 1, geo=[1_500_000, -2]))
    bench.sql("UPDATE contacts SET latest_record = last_seen - interval '90 s'")
    assert push(bench, server) == 0

    assert shown(server, "point", point=POINT) == {
        "Power": [(MIDNIGHT - HOUR, 900), (MIDNIGHT, 2000)],
        "Energy by local day": [("2026-10-20", 1, 0), ("2026-10-21", 0.5, 0.25)],
        "Energy by hour": [
            (MIDNIGHT - HOUR, 1, 0),
            (MIDNIGHT, 0.5, -0.25),
            (MIDNIGHT + HOUR, None, None),
        ],
        "Voltage": [(MIDNIGHT - HOUR, 229, 229, 229), (MIDNIGHT, 230, 231, 232)],
        "Quality of readings": [(MIDNIGHT - HOUR, 1, 0, 0), (MIDNIGHT, 1, 1, 2)],
        "Quality of days": [
            ("2026-10-21", 0.5, 0.25, "estimated", False),
            ("2026-10-20", 1, 0, "signed", False),
        ],
    }
    assert shown(server, "chargers") == {
        "Pilot state": [(MIDNIGHT - HOUR, "C2"), (MIDNIGHT + 60, "fault")],
        "Sessions": [
            (MIDNIGHT + 180, None, None, "still open", None),
            (MIDNIGHT - 3 * HOUR, MIDNIGHT + 120, 7, "unplugged", "card"),
        ],
        "Faults": [(MIDNIGHT + 60, "fault", "overcurrent")],
    }
    assert bench.sql("SELECT energy_mwh FROM report.sessions ORDER BY begin_sequence") == [
        (session.energy_mwh,) for session in chargers.sessions_of(bench.ledger.history(), CHARGER)
    ]
    assert shown(server, "fleet") == {
        "Devices": [(4,)],
        "Online": [(2,)],
        "Offline": [(2,)],
        "Largest backlog": [(90,)],
        "Last seen": [
            ("late", "meter", False, None, None),
            ("unheard", "meter", False, None, None),
            (CHARGER, "charger", True, ANY, 90),
            (POINT, "meter", True, ANY, 90),
        ],
        "Map": [(POINT, 1.5, -0.000002, True)],
        "Alerts": [],
    }
    blocks = bench.sql("SELECT index, time, count, hash FROM blocks ORDER BY 1 DESC")
    now = plain(blocks[0][1])
    ledger = shown(server, "ledger", (now - HOUR, now + HOUR))
    assert sum(count for _, count in ledger.pop("Entries put in blocks")) == entries + 1
    assert ledger == {
        "Blocks": [(sealed + 1,)],
        "Blocks awaiting seals": [(1,)],
        "Entries awaiting a block": [(1,)],
        "Since the last block": [(pytest.approx(0, abs=240),)],
        "Latest blocks": [
            (index, plain(time), count, int(index < sealed), index < sealed, digest.hex())
            for index, time, count, digest in blocks
        ],
        "Miners": [("miner", sealed, 1)],
        "Refused": [("malformed", 1, ANY)],
        "Quarantine": [(ANY, meter.id.hex(), "malformed", ANY)],
    }

    bench.sql("UPDATE contacts SET last_seen = now() - interval '2 h' WHERE latitude IS NULL")
    bench.sql("UPDATE blocks SET time = time - interval '1 h'")
    bench.sql("INSERT INTO audits (problems, first) VALUES (2, 'entry 7')")
    assert {title: sorted(rows) for title, rows in firing(server).items() if rows} == {
        "Silent device": [(CHARGER, 1)],
        "Stalled chain": [("blocks", 1), ("seals", 1)],
        "Failed audit": [("ledger", 1)],
    }
    fleet = shown(server, "fleet")
    assert (fleet["Online"], len(fleet["Alerts"])) == ([(1,)], 4)


def test_the_reader_sees_reports_also_later_ones_and_no_table(bench, server):
    assert push(bench, server) == 0
    bench.sql("CREATE VIEW report.later AS SELECT 1")
    tables = bench.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    assert ("entries",) in tables
    with grafana.connect(server.held["datasources"]["gtime"]) as reader:
        assert schema.scalar(reader, "SELECT * FROM report.later") == 1
        for query in (
            *(f"SELECT * FROM public.{name}" for (name,) in tables),
            "DELETE FROM report.quarantine",
            "CREATE TABLE report.mine ()",
        ):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                reader.execute(query)


def test_a_role_of_ones_own_is_taken_only_without_rights_on_tables(
    bench, server, monkeypatch, capsys
):
    role = f"Own {secrets.token_hex(4)}"
    assert push(bench, server, "--role", role) == 2
    monkeypatch.setenv("GTIME_READER_PASSWORD", "word")
    assert push(bench, server, "--role", role) == 2
    bench.sql(f"""CREATE ROLE "{role}" LOGIN PASSWORD 'word'""")
    bench.sql(f'GRANT SELECT ON entries TO "{role}"')
    assert push(bench, server, "--role", role) == 2
    said = capsys.readouterr().err
    assert all(cause in said for cause in ("GTIME_READER_PASSWORD", "no role", "table entries"))
    assert not server.held["datasources"]
    bench.sql(f'REVOKE SELECT ON entries FROM "{role}"')
    assert push(bench, server, "--role", role) == 0
    assert shown(server, "fleet")["Devices"] == [(0,)]


def test_pushing_twice_changes_nothing_and_a_failure_names_its_cause(bench, server, capsys):
    assert push(bench, server) == 0
    first = copy.deepcopy(server.held)
    assert push(bench, server) == 0
    assert server.held == first
    assert {board["folderUid"] for board in first["dashboards"].values()} == {"gtime"}

    def refusal(status, *words):
        assert push(bench, server, *words) == status
        return capsys.readouterr().err

    no_database = server.url.split("/")[2]
    assert "Check the token" in refusal(1, "--token", "wrong")
    assert "Check --url" in refusal(1, "--url", f"{server.url}/elsewhere")
    assert "http://localhost:3000" in refusal(2, "--url", no_database)
    assert "may not hold a login" in refusal(2, "--url", f"http://a:b@{no_database}")
    assert "HOST:PORT" in refusal(2, "--database-address", "postgresql://database")
    server.role = "Viewer"
    assert "role Admin" in refusal(1)
    assert server.held == first
    with grafana.StandIn() as stopped:
        pass
    assert "cannot be reached" in refusal(1, "--url", stopped.url)
    server.role = "Admin"
    assert "--database-address" in refusal(1, "--database-address", stopped.url.split("/")[2])


def test_exported_files_hold_what_is_pushed_and_only_the_owner_sees_the_password(
    bench, server, tmp_path
):
    assert push(bench, server) == 0
    folder = tmp_path / "out"
    for _ in range(2):
        assert gtime(bench, "dashboards", "export", folder, "--database-address", "db:5432") == 0
    pushed = server.held["datasources"]["gtime"]
    password = pushed["secureJsonData"]["password"]
    assert (folder / "grafana.env").read_text() == f"GTIME_READER_PASSWORD={password}\n"
    for path in folder.rglob("*"):
        secret = path.is_file() and password in path.read_text()
        assert path.stat().st_mode & 0o077 == (0 if secret else 0o044 if path.is_file() else 0o055)

    def read(name):
        return yaml.safe_load((folder / "provisioning" / name).read_text())

    assert read("datasources/gtime.yaml")["datasources"] == [
        pushed | {"url": "db:5432", "secureJsonData": {"password": "$GTIME_READER_PASSWORD"}}
    ]
    (provider,) = read("dashboards/gtime.yaml")["providers"]
    inside = provider["options"]["path"].removeprefix("/etc/grafana/provisioning/")
    for uid, saved in server.held["dashboards"].items():
        assert read(f"{inside}/{uid}.json") | {"id": None} == saved["dashboard"]
    (group,) = read("alerting/gtime.yaml")["groups"]
    placed = [rule | {"folderUID": "gtime", "ruleGroup": "gtime"} for rule in group["rules"]]
    assert placed == list(server.held["alert-rules"].values())
