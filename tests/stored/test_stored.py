import json
import subprocess
from pathlib import Path

import pytest

from gtime.demo.board import VirtualBoard
from gtime.fleet import bundle, hardware
from gtime.fleet.broker import Address
from gtime.ledger import migrating
from gtime.stack import miners
from tests.stored.shapes import SHAPES, of_statements
from tests.support.installation import deliver

FIXTURES = sorted(Path(__file__).parent.glob("version-*.tar.xz"))
SERVICES = sorted(Path(__file__).parent.glob("services-*.tar.xz"))


def test_the_current_schema_has_a_fixture():
    version = len(migrating.known())
    assert f"version-{version}.tar.xz" in [path.name for path in FIXTURES]


@pytest.mark.parametrize("kept", json.loads(Path(__file__).with_name("boards.json").read_text()))
def test_a_boards_kept_settings_can_go_into_an_update(kept):
    upgraded = hardware.upgrade(kept["settings"])
    bundle.check(kept["board"], upgraded)
    assert [point["name"] for point in upgraded["points"]] == [
        point["name"] for point in kept["settings"]["points"]
    ]


@pytest.mark.slow
@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: path.name)
def test_a_stored_home_and_journal_open_whole_and_carry_on(fixture, embedded, tmp_path):
    subprocess.run(["tar", "-xJf", fixture, "--no-same-owner", "-C", tmp_path], check=True)
    expected = json.loads((tmp_path / "expected.json").read_text())
    assert expected["audit"].items() <= embedded.json("audit").items()
    embedded.home.remember(broker_port=0)
    embedded.up()
    for point, readings in expected["readings"].items():
        found = embedded.json("readings", point)
        assert all(old.items() <= new.items() for old, new in zip(readings, found, strict=True))

    flash = tmp_path / "flash-office"
    for path in tmp_path.glob("*/settings.json"):
        settings = json.loads(path.read_text())
        settings["broker"]["port"] = Address.parse(embedded.endpoints["mqtt"]).port
        path.write_text(json.dumps(settings))
    with VirtualBoard(flash) as device:
        deliver(device)
    readings, before = embedded.json("readings", "office"), expected["device"]
    assert len(expected["readings"]["office"]) < before["next_sequence"] < len(readings)
    assert [reading["sequence"] for reading in readings] == list(range(len(readings)))
    assert readings[-1]["import_mwh"] == readings[before["next_sequence"] - 1]["import_mwh"] > 0
    assert embedded.json("audit")["ok"]
    if (tmp_path / "proof").exists():
        check_what_outsiders_kept(embedded, tmp_path)


def check_what_outsiders_kept(installation, folder):
    key = ("--key", installation.run("key").stdout)
    miner_key = ("--miner-key", installation.run("miner", "init", folder / "miner").stdout)
    since = ("--since", folder / "checkpoint")
    installation.run("verify", folder / "proof", *key, *miner_key)
    installation.run("audit", "--archive", folder / "export", *key, *miner_key, *since)
    miner = miners.start(folder / "miner")
    try:
        installation.run("audit", *miner_key, *since)
    finally:
        miner.stop()


def test_no_statement_that_was_ever_signed_has_changed_its_fields():
    assert of_statements() == json.loads(SHAPES.read_text())
    assert max(map(len, of_statements().values())) + len(("type", "version")) <= 23


@pytest.mark.slow
@pytest.mark.parametrize("fixture", SERVICES, ids=lambda path: path.name)
def test_contracts_accounts_and_chargers_open_from_the_archive_alone(fixture, embedded, tmp_path):
    subprocess.run(["tar", "-xJf", fixture, "--no-same-owner", "-C", tmp_path], check=True)
    expected = json.loads((tmp_path / "expected.json").read_text())
    embedded.home.remember(broker_port=0)
    assert (
        embedded.json("demo", "--seconds", 3, "--port", 0)["records"] > expected["audit"]["records"]
    )
    assert embedded.json("audit", "--replay")["ok"]
    assert embedded.json("status")["quarantined"] == 0
    assert embedded.home.accounts().holder(expected["token"]).name == "member"
    embedded.run("verify", tmp_path / "certificate", "--key", embedded.run("key").stdout)
