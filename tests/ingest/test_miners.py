"""The miner firmware in MicroPython, over MQTT."""

import json
import signal
import subprocess
from contextlib import ExitStack

import pytest

from gtime.fleet import flash
from gtime.records import envelope, keys, statement
from gtime.records.filings.origin import Irradiance
from gtime.records.record import Record
from gtime.stack import database, miners
from tests.support.installation import GTIME, gtime
from tests.support.ledgers import Bench
from tests.support.outsider import Connection, Device
from tests.support.servers import eventually

pytestmark = pytest.mark.servers


@pytest.fixture
def operator(stack):
    with database.open_ledger(stack.home) as ledger:
        yield Bench(stack.home, None, ledger)


@pytest.fixture
def run_miner():
    with ExitStack() as cleanup:

        def start(folder):
            child = miners.start(folder)
            cleanup.callback(child.stop)
            return child

        yield start


def unsealed(operator):
    operator.ledger.cut_blocks()
    return operator.sql("SELECT count(*) FROM block_finality WHERE seals = 0")[0][0]


def evidence(operator, reason):
    found = operator.sql("SELECT body FROM evidence WHERE reason LIKE %s", reason)
    return found and statement.parse(envelope.parse(found[0][0]), statement.Evidence)


def test_a_miner_set_up_as_documented_seals_catches_up_and_is_revoked(stack, operator, tmp_path):
    folder, login = tmp_path / "miner", tmp_path / "login.json"
    pem = gtime("miner", "init", folder).stdout
    login.write_text(
        json.dumps(stack.json("device", "add", "m", "--kind", "miner", "--public-key", pem))
    )
    command = [*GTIME, "miner", "run", folder]
    with subprocess.Popen(
        [*command, "--login", login, "--broker", stack.endpoints["mqtt"]]
    ) as miner:
        try:
            eventually(lambda: not unsealed(operator))
        finally:
            miner.kill()
    device = operator.device()
    operator.send(device, *device.records(400))  # Several messages' worth, and more than the sample
    stack.run("key", "--replace")
    stack.run("miner", "quorum", "--work-bits", 13)
    stack.run("device", "rekey", "office")
    assert unsealed(operator) >= 4
    with subprocess.Popen(command) as miner:
        try:
            stack.run("prove", device.id.hex(), 399, "--output", tmp_path / "proof")
            eventually(lambda: not unsealed(operator))
            assert stack.json("audit", "--miner-key", pem)["ok"]
            stack.run("device", "revoke", "m")
            eventually(lambda: "unknown_device" in operator.refusals())
        finally:
            miner.send_signal(signal.SIGINT)
    assert (miner.returncode, unsealed(operator)) == (0, 1)
    assert json.loads(gtime("verify", tmp_path / "proof", "--miner-key", pem, "--json").stdout)[
        "final"
    ]
    sealed = (
        statement.parse(envelope.parse(seal), statement.Seal)
        for (seal,) in operator.sql("SELECT seal FROM seals")
    )
    assert max(seal.checked for seal in sealed) == 100


@pytest.mark.parametrize("reason", ["fork", "rollback"])
def test_a_restarted_miner_refuses_another_history_and_publishes_both_headers(
    stack, operator, run_miner, reason
):
    folder, device = stack.miner("m"), operator.device()
    miner = run_miner(folder)
    for _ in range(4):
        operator.send(device, device.record())
        eventually(lambda: not unsealed(operator))
    miner.stop()
    ((head,),) = operator.sql("SELECT header FROM blocks ORDER BY index DESC LIMIT 1")
    kept = 3 if reason == "fork" else 0
    operator.rewrite_history(lambda entry: not isinstance(entry, Record) or entry.sequence < kept)
    run_miner(folder)
    found = eventually(lambda: evidence(operator, reason))
    ours, theirs = envelope.parse(found.ours), envelope.parse(found.theirs)
    assert ours.raw == head
    assert ours.payload != theirs.payload
    assert theirs.is_signed_by(stack.home.ledger_key().public_key)
    assert operator.sql("SELECT count(*) FROM seals") == [(0,)]
    assert "a miner holds another one" in stack.run("audit", status=1).stdout
    assert reason in stack.run("status").stdout
    password = stack.home.credentials().broker_password("gtime")
    with Connection(stack.endpoints["mqtt"], "gtime", password) as watcher:
        watcher.subscribe("gtime/v1/+/evidence")
        assert found.ours in watcher.messages.get(timeout=10)[1]


@pytest.mark.parametrize(
    "fault", ["not signed by its device", "not enrolled", "do not give the root", "ledger's key"]
)
def test_a_miner_does_not_seal_a_bad_block(stack, operator, run_miner, fault):
    folder, device = stack.miner("m"), operator.device()
    with operator.ledger.writing() as writer:
        record = device.record()
        forged = record[:-64] + Device().record()[-64:]
        writer.append(statement.parse_entry(forged if "its device" in fault else record))
        if fault == "not enrolled":
            writer.flush()
            operator.sql("UPDATE entries SET body = %s WHERE sequence = 0", Device().record())
        writer.cut()
        index = writer.tip.index - 1
        path = operator.ledger.archive.path(index)
        block = operator.ledger.archive.read(index)
        if "root" in fault:
            path.write_bytes(block.signed.raw + device.aside())
        elif "ledger" in fault:
            path.write_bytes(block.header.sign(keys.PrivateKey()).raw + record)
    run_miner(folder)
    eventually(lambda: evidence(operator, f"invalid: %{fault}%"))
    assert operator.sql("SELECT max(block) FROM seals") == [(index - 1,)]


def test_a_miner_that_lost_its_head_will_not_start_afresh(stack, operator, run_miner):
    folder = stack.miner("m")
    miner = run_miner(folder)
    eventually(lambda: not unsealed(operator))
    miner.stop()
    (folder / "head").unlink()
    assert "`head` is missing" in gtime("miner", "run", folder, status=2).stderr
    assert flash.device_key(folder).id.hex() in stack.run("device", "list").stdout


def test_a_miner_seals_the_largest_and_densest_filing(stack, operator, run_miner):
    run_miner(stack.miner("miner"))
    with operator.ledger.filing() as writer:
        writer.file(Irradiance(time=0, subject="p", wh_per_m2=[0] * 1_040_000, file_hash=b""))
    eventually(lambda: not unsealed(operator))
