"""Proofs, seals, checkpoints and exports, against an operator who may lie."""

import dataclasses
import json
import shutil

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from gtime.errors import InputError
from gtime.fleet import enrolment, registry
from gtime.ledger import seals
from gtime.ledger.replay import Expectations
from gtime.records import envelope, keys, proof, statement
from gtime.records.checkpoint import Checkpoint
from gtime.records.encoding import MalformedError
from gtime.records.keys import PrivateKey
from gtime.records.record import Record
from gtime.records.seal import Pins
from gtime.trust import export, offline
from gtime.trust.proving import prove
from tests.support.installation import Installation, gtime
from tests.support.ledgers import make_seal
from tests.support.outsider import START, Device

pytestmark = pytest.mark.servers


@pytest.fixture
def sealed(bench):
    bench.meter = bench.device()
    bench.miners = [bench.miner(name) for name in "abc"]
    bench.send(bench.meter, *bench.meter.records(7))
    bench.seal_all(*bench.miners)
    bench.pins = Pins(frozenset(key.public_key for key in bench.miners), 2)
    bench.cli = Installation(bench.home.path)
    return bench


def proof_of(bench, sequence=3):
    return prove(bench.ledger, registry.find(bench.ledger.connection, "office"), sequence)


def without_late_records(entry):
    return not isinstance(entry, Record) or entry.sequence < 5


def test_no_single_byte_change_to_a_proof_verifies(sealed):
    data = proof_of(sealed)
    assert proof.verify(data, None, sealed.pins).record.import_mwh == 3000
    assert len(data) < 4000
    changed = [
        data[:at] + bytes([data[at] ^ bit]) + data[at + 1 :]
        for at in range(len(data))
        for bit in (1, 0x80)
    ]
    for attempt in (*changed, data[:-1], data + b"\0"):
        with pytest.raises(MalformedError):
            proof.verify(attempt, None, Pins())


def test_a_proof_fails_even_if_the_operator_signs_the_lie(sealed):
    key = sealed.home.ledger_key()
    honest = statement.parse(envelope.parse(proof_of(sealed)), proof.Proof)
    record, header = honest.record, envelope.parse(honest.record.header)
    index = statement.parse(header, statement.Header).index
    lazy = next(
        s
        for n in range(99)
        if not (s := statement.Seal(index, header.payload_hash, sealed.miners[0].id, n, 0)).meets(
            12
        )
    )
    for change, message in (
        ({"entry": sealed.meter.aside(9, sequence=3)}, "not in block"),
        ({"position": record.position + 1}, "not in block"),
        (
            {"header": statement.parse(header, statement.Header).sign(PrivateKey()).raw},
            "did not sign block",
        ),
        ({"seals": record.seals[:1] * 3}, "sealed by 1 of the miners that you named"),
        ({"seals": honest.enrolment.seals}, "for another block"),
        ({"seals": [lazy.sign(sealed.miners[0]).raw]}, "proof of work"),
        ({"seals": [make_seal(PrivateKey(), index, header.payload_hash)]}, "known miner"),
    ):
        lie = dataclasses.replace(honest, record=dataclasses.replace(record, **change))
        with pytest.raises(MalformedError, match=message):
            proof.verify(lie.sign(key).raw, key.public_key, sealed.pins)


def test_verify_needs_no_home_and_says_whom_it_trusted(sealed, tmp_path):
    sealed.cli.run("prove", sealed.meter.id.hex(), 3, "--output", tmp_path / "p")
    (tmp_path / "key.pem").write_text(sealed.cli.run("key").stdout)
    verify = ("verify", tmp_path / "p", "--home", tmp_path / "absent")
    unchecked = gtime(*verify).stdout
    assert "NOT CHECKED" in unchecked
    assert "valid" not in unchecked
    assert not json.loads(gtime(*verify, "--json").stdout)["issuer_checked"]
    pinned = [word for key in sealed.pins.keys for word in ("--miner-key", key.hex())]
    result = json.loads(gtime(*verify, "--key", tmp_path / "key.pem", *pinned, "--json").stdout)
    assert (result["ok"], result["issuer_checked"], result["final"], result["quorum"]) == (
        True,
        True,
        True,
        2,
    )
    assert (len(result["seals"]), len(result["pinned_miners"]), result["import_mwh"]) == (
        3,
        3,
        3000,
    )
    assert (
        "key that you gave" in gtime(*verify, "--key", Device().public_key.hex(), status=1).stdout
    )
    gtime(*verify, "--miner-key", Device().public_key.hex(), status=1)
    assert (
        "no record 99"
        in sealed.cli.run("prove", "office", 99, "--output", tmp_path / "q", status=2).stderr
    )
    assert "neither" in gtime("verify", tmp_path / "key.pem", status=2).stderr


def test_a_proof_says_when_no_miner_stands_behind_it_and_when_a_record_is_flagged(bench, tmp_path):
    device = bench.device()
    bench.send(device, device.record(5), device.record(1))
    (tmp_path / "p").write_bytes(proof_of(bench, 1))
    shown = gtime("verify", tmp_path / "p").stdout
    assert "quorum is 0" in shown
    assert "NO: register_fell" in shown


def test_the_quorum_follows_a_majority_unless_it_is_fixed(bench):
    def blocks_not_final():
        return bench.sql("SELECT count(*) FROM block_finality WHERE NOT final")[0][0]

    cli = Installation(bench.home.path)
    a, b, _ = (bench.miner(name) for name in "abc")
    assert (cli.json("miner", "quorum")["quorum"], blocks_not_final()) == (2, 3)
    bench.seal_all(a, b)
    assert blocks_not_final() == 0
    assert "needs that many" in cli.run("miner", "quorum", 4, status=2).stderr
    cli.run("miner", "quorum", 3)
    cli.run("device", "revoke", "c")
    bench.seal_all(a, b)
    assert blocks_not_final() == 2
    assert cli.json("miner", "quorum", "--majority")["quorum"] == 2
    bench.seal_all(a, b)
    assert (blocks_not_final(), bench.problems()) == (0, [])


def test_a_bad_seal_is_neither_taken_nor_passed_by_the_audit(sealed):
    sealed.device("shed")
    miner, ((index, block_hash),) = (
        sealed.miners[0],
        sealed.sql("SELECT index, hash FROM blocks ORDER BY 1 DESC LIMIT 1"),
    )
    for bad in (
        make_seal(miner, index, bytes(32)),
        make_seal(PrivateKey(), index, block_hash),
        b"junk",
    ):
        with pytest.raises(MalformedError):
            seals.accept(sealed.ledger, miner.public_key, index, bad)
    sealed.sql("INSERT INTO seals SELECT %s, miner, seal FROM seals WHERE block = 0", index)
    assert {problem[:8] for problem in sealed.problems()} == {f"block {index}:"}


def test_a_history_re_signed_with_the_ledgers_own_key_is_caught(sealed, tmp_path):
    sealed.cli.run("checkpoint", "--output", tmp_path / "kept")
    pinned = [word for key in sealed.pins.keys for word in ("--miner-key", key.hex())]
    sealed.cli.run("audit", "--since", tmp_path / "kept", *pinned)
    sealed.rewrite_history(without_late_records)
    sealed.seal_all(sealed.miners[0])  # One miner is in on it.
    assert sealed.problems() == []
    assert (
        "rewritten since the checkpoint"
        in sealed.cli.run("audit", "--since", tmp_path / "kept", status=1).stdout
    )
    assert "blocks 0 to" in sealed.cli.run("audit", *pinned, status=1).stdout
    assert (
        "does not extend"
        in sealed.cli.run("checkpoint", "--since", tmp_path / "kept", status=1).stderr
    )


def test_a_tail_cut_from_database_and_archive_alike_is_caught_by_a_checkpoint(bench, tmp_path):
    cli = Installation(bench.home.path)
    bench.device()
    cli.run("checkpoint", "--output", tmp_path / "kept")
    bench.rewrite_history(lambda entry: isinstance(entry.statement, statement.Genesis))
    assert "block 1: it is gone" in cli.run("audit", "--since", tmp_path / "kept", status=1).stdout


def test_a_checkpoint_that_the_ledger_did_not_sign_fails_the_audit(bench, tmp_path):
    cli = Installation(bench.home.path)
    forged = Checkpoint.parse(cli.run("checkpoint").stdout).sign(Ed25519PrivateKey.generate())
    (tmp_path / "kept").write_text(forged)
    assert "did not sign" in cli.run("audit", "--since", tmp_path / "kept", status=1).stdout


def test_a_later_checkpoint_proves_offline_that_it_extends_a_kept_one(sealed, tmp_path):
    old, new = tmp_path / "old", tmp_path / "new"
    old.write_text(sealed.cli.run("checkpoint").stdout.replace("\n", "\r\n"), "utf-16")
    sealed.send(sealed.meter, sealed.meter.record())
    sealed.cli.run("checkpoint", "--since", old, "--output", new)
    verify = (
        "verify",
        new,
        "--since",
        old,
        "--checkpoint-key",
        sealed.cli.run("key", "--checkpoint").stdout,
    )
    assert "extends your 6 blocks" in gtime(*verify).stdout
    lines = new.read_text().splitlines(keepends=True)
    new.write_text("".join([lines[0], *lines[2:]]))
    assert "rewritten" in gtime(*verify, status=1).stdout


def test_an_export_is_audited_alone_and_any_damage_shows(sealed, tmp_path):
    path = tmp_path / "export"
    sealed.cli.run("export", "--output", path)
    key = sealed.home.ledger_key().public_key
    report = json.loads(gtime("audit", "--archive", path, "--key", key.hex(), "--json").stdout)
    assert report == sealed.cli.json("audit")
    gtime("audit", "--archive", path, "--key", Device().public_key.hex(), status=1)
    assert offline.audit_export(path, Expectations(key, sealed.pins)).problems == []
    data = path.read_bytes()
    items = [item.raw for item in envelope.split(data)]
    dropped = [b"".join(items[:at] + items[at + 1 :]) for at in range(1, len(items))]
    flipped = [
        data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]
        for at in range(len(items[0]), len(data), 97)
    ]
    for damaged in (*dropped, *flipped, data[:-1], data + items[1]):
        path.write_bytes(damaged)
        assert offline.audit_export(path, Expectations()).problems
    path.write_bytes(b"something else")
    with pytest.raises(InputError, match="not a file from"):
        offline.audit_export(path, Expectations())


@pytest.mark.parametrize("with_keys", [False, True])
def test_a_ledger_is_restored_from_an_export(sealed, tmp_path, with_keys):
    export.export(sealed.ledger, tmp_path / "export")
    restored = Installation(tmp_path / "restored")
    if with_keys:
        shutil.copytree(sealed.home.path / "keys", restored.path / "keys")
    restored.run("restore", tmp_path / "export")
    assert restored.json("readings", "office") == sealed.cli.json("readings", "office")
    pinned = [word for key in sealed.pins.keys for word in ("--miner-key", key.hex())]
    assert restored.json("audit", *pinned)["ok"]
    restored.run("device", "add", "shed", "--point", "shed", status=0 if with_keys else 1)


def test_an_export_does_not_overwrite_another_history(sealed, tmp_path):
    export.export(sealed.ledger, tmp_path / "export")
    sealed.rewrite_history(without_late_records)
    assert "differs" in sealed.cli.run("restore", tmp_path / "export", status=1).stderr
    assert sealed.problems() == []


def test_a_re_keyed_device_keeps_its_old_records_and_starts_new_registers(sealed, tmp_path):
    old, new = sealed.meter, Device()
    login = sealed.cli.json(
        "device", "rekey", "office", "--public-key", new.pem, "--reason", "stolen"
    )
    assert (login["device_id"], login["replaces"]) == (new.id.hex(), old.id.hex())
    assert sealed.send(old, old.record()) is None
    assert (
        sealed.send(new, new.record(500, time=START + 600), new.record(700, time=START + 660)) == 2
    )
    intervals = [listed.interval and listed.interval.import_mwh for listed in sealed.readings()]
    assert intervals == [None, *[1000] * 6, None, 200]
    sealed.cli.run("prove", old.id.hex(), 6, "--output", tmp_path / "p")
    gtime("verify", tmp_path / "p", "--key", sealed.home.ledger_key().public_key.hex())
    assert "revoked already" in sealed.cli.run("device", "revoke", old.id.hex(), status=2).stderr
    report = sealed.cli.json("device", "report", "office")
    assert [(d["revoked"], d["records"], d["refused"]) for d in report] == [
        (True, 7, {"revoked": 1}),
        (False, 2, {}),
    ]
    assert sealed.problems() == []


def test_the_report_keeps_complete_and_plausible_apart(bench):
    whole, holed, odd, cloned = (bench.device(name) for name in ("whole", "holed", "odd", "cloned"))
    bench.send(whole, whole.record())
    records = holed.records(6)
    bench.send(
        holed, records[0], holed.notice(1, 5) + records[5], holed.record(kind=1, detail={0: 1})
    )
    bench.send(odd, odd.record(9), odd.record(0))
    bench.send(cloned, cloned.aside(1), cloned.record(2))
    cli = Installation(bench.home.path)
    report = cli.json("device", "report")
    assert [(d["complete"], d["plausible"]) for d in report] == [
        (True, True),
        (False, True),
        (True, False),
        (False, True),
    ]
    assert [report[1][key] for key in ("records", "missing", "gaps", "pauses")] == [
        3,
        4,
        [[1, 4]],
        1,
    ]
    assert "re-key it" in cli.run("device", "report", "cloned").stdout


def test_after_the_ledgers_key_is_replaced_either_key_checks_any_proof(sealed):
    old = sealed.home.ledger_key().public_key
    sealed.send(sealed.meter, sealed.meter.record())
    new = keys.parse_public_key(sealed.cli.run("key", "--replace").stdout)
    sealed.device("shed")
    sealed.send(sealed.meter, sealed.meter.record())
    assert new != old
    for key in (old, new):
        assert sealed.problems(key=key) == []
        assert [
            proof.verify(proof_of(sealed, n), key, Pins()).record.sequence for n in (0, 7, 8)
        ] == [0, 7, 8]


def test_a_stranger_cannot_claim_a_known_key_as_successor(sealed):
    stranger, known = PrivateKey(), sealed.home.ledger_key()
    claim = statement.Succession(
        0, known.public_key, statement.Consent(stranger.public_key).sign(stranger).raw
    )
    with pytest.raises(MalformedError, match="both keys"):
        proof.lineage(stranger.public_key, [claim.sign(stranger).raw])


def test_the_audit_refuses_a_point_with_two_devices(bench):
    bench.device()
    with bench.ledger.writing() as writer:
        twin = statement.Enrolment(
            0, "twin", "meter", Device().public_key, ["office"], enrolment.DEFAULT_MAX_POWER_W
        )
        writer.declare(twin)
    assert bench.problems() == ["entry 3: it gives 'office' a second device"]
