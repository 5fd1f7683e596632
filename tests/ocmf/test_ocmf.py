"""Other makers' OCMF files, and the rules of billing."""

import base64
import hashlib
import json
import random
from datetime import UTC, datetime
from decimal import Decimal
from xml.sax.saxutils import escape

import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from ecdsa import SigningKey

from gtime.cli import main
from gtime.errors import InputError
from gtime.ocmf import keys
from gtime.ocmf.transaction import judge
from gtime.records.keys import PrivateKey
from gtime.records.seal import Pins
from gtime.verify import files


class Meter:
    def __init__(self, curve=ec.SECP256R1):
        self.private = ec.generate_private_key(curve())
        self.key = self.private.public_key().public_bytes(
            serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
        )

    def sign(self, page, *readings, **fields):
        payload = json.dumps({"PG": f"T{page}", "MS": "1", "RD": readings} | fields).encode()
        signature = self.private.sign(payload, ec.ECDSA(hashes.SHA256()))
        return b'OCMF|%s|{"SD":"%s"}' % (payload, signature.hex().encode())

    def value(self, *arguments, **fields):
        record = escape(self.sign(*arguments, **fields).decode())
        return (
            f"<value><signedData>{record}</signedData>"
            f"<publicKey>{self.key.hex()}</publicKey></value>"
        )


def reading(moment, kwh, minute=0, clock="S", **fields):
    time = f"2027-01-05T10:{minute:02}:00,000+0100 {clock}"
    return {"TM": time, "TX": moment, "RV": kwh, "RI": "1-b:1.8.0", "RU": "kWh", "ST": "G"} | fields


METER = Meter()
BEGIN, END = reading("B", "1.1"), reading("E", "3.3", 9)


@pytest.fixture
def verify(tmp_path, capsys):
    def run(data, *options):
        (tmp_path / "file").write_bytes(data.encode() if isinstance(data, str) else data)
        status = main(["--json", "verify", str(tmp_path / "file"), *map(str, options)])
        out, err = capsys.readouterr()
        assert status == (0 if json.loads(out)["ok"] else 1) if out else status == 2
        return json.loads(out) if out else err

    return run


def test_makers_files_give_their_expected_verdicts(shared_data, verify):
    cases = json.loads((shared_data / "ocmf/expected.json").read_text())
    assert cases
    for case in cases:
        found = verify((shared_data / "ocmf" / case["file"]).read_bytes())
        for name in ("verdict", "energy_wh", "records"):
            assert found[name] == case[name], case["file"]
        assert found["ok"] == (case["verdict"] == "accept")


@pytest.mark.parametrize(
    "curve",
    [
        ec.SECP192R1,
        ec.SECP256K1,
        ec.SECP256R1,
        ec.SECP384R1,
        ec.BrainpoolP256R1,
        ec.BrainpoolP384R1,
    ],
)
def test_a_key_is_read_in_every_form_and_only_its_own_signature_holds(curve):
    meter = Meter(curve)
    point = meter.key[-2 * curve.key_size // 8 - 1 :]
    text = base64.b64encode(meter.key).decode()
    pem = f"-----BEGIN PUBLIC KEY-----\r\n{text}\r\n-----END PUBLIC KEY-----"
    wrapped = base64.b64encode(meter.key.hex().encode()).decode()
    for form in (meter.key.hex(" ").upper(), text, pem, wrapped, point.hex(), point[1:].hex()):
        assert keys.parse(form) == meter.key
    record = meter.sign(1, BEGIN, END)
    found = judge([record], meter.key)
    assert (found.begin_mwh, found.end_mwh, found.energy_wh) == (1_100_000, 3_300_000, 2200)
    for refused in (judge([record.replace(b"3.3", b"3.4")], meter.key), judge([record], METER.key)):
        assert (refused.signature, refused.energy_wh) == ("invalid", None)


def test_secp192k1_is_read_bare_too():
    private = SigningKey.from_secret_exponent(7, keys.CURVES["secp192k1"], hashlib.sha256)
    key = keys.parse(private.verifying_key.to_string().hex())
    assert keys.is_signed(key, b"a", private.sign(b"a"))
    assert not keys.is_signed(key, b"b", private.sign(b"a"))


def test_a_signature_of_fixed_width_integers_holds_and_a_cut_one_does_not():
    private = SigningKey.from_secret_exponent(7, keys.CURVES["secp192r1"], hashlib.sha256)
    key = private.verifying_key.to_der()
    signed = {b"%d" % n: private.sign_deterministic(b"%d" % n) for n in range(8)}
    assert any(bare[0] > 127 for bare in signed.values())
    for message, bare in signed.items():
        loose = b"\x30\x34\x02\x18" + bare[:24] + b"\x02\x18" + bare[24:]
        assert keys.is_signed(key, message, loose)
    assert not any(keys.is_signed(key, message, loose[:size]) for size in range(len(loose)))


@pytest.mark.parametrize("text", ["", "zz", "é", "04" + "11" * 64, PrivateKey().to_pem().decode()])
def test_what_is_no_public_key_is_refused(text):
    with pytest.raises(InputError, match="public key"):
        keys.parse(text)


@pytest.mark.parametrize(
    ("records", "problem"),
    [
        ([METER.sign(1, BEGIN)], "no reading at the end"),
        ([METER.sign(1, END)], "no reading at the begin"),
        ([METER.sign(1, BEGIN, BEGIN, END)], "more than one reading at the begin"),
        ([METER.sign(1, BEGIN), METER.sign(3, END)], "missing or extra"),
        ([METER.sign(2, BEGIN), METER.sign(1, END)], "after the end"),
        ([METER.sign(1, BEGIN), METER.sign(2, END, MS="2")], "different meters"),
        ([METER.sign(1, BEGIN, END | {"RV": 1})], "register runs backwards"),
        ([METER.sign(1, reading("B", 0, 30), END)], "time runs backwards"),
        ([METER.sign(1, BEGIN, reading("C", 2, ST="M"), END)], "state is not good"),
        ([METER.sign(1, BEGIN | {"EF": "E"}, END | {"EF": ""})], "unusable"),
        ([METER.sign(1, BEGIN, reading("X", 2), END)], "fault"),
        ([METER.sign(1, BEGIN, END, IL="OUTDATED")], "not identified"),
        ([METER.sign(1, reading("B", 0, clock="R"), END)], "relative clock"),
        ([METER.sign(1, BEGIN, END | {"RI": "1-b:2.8.0"})], "no reading at the end"),
        ([METER.sign(1, BEGIN, END | {"RV": "NaN"})], "must be a number"),
        ([METER.sign(1, BEGIN, END | {"TM": "noon"})], "must be a time"),
        ([METER.sign(1, BEGIN, END, PG="F1")], "fiscal"),
        ([METER.sign(1)], "no register"),
    ],
)
def test_a_well_signed_transaction_can_be_unfit_for_billing(records, problem):
    found = judge(records, METER.key)
    assert (found.signature, found.billable, found.energy_wh) == ("valid", False, None)
    assert problem in " ".join(found.problems)


def test_the_loss_compensated_register_is_billed_and_fields_carry_over():
    others = [{"RV": 1, "RI": "1-0:98.8.0.FF"}, {"RV": 9, "RI": "1-0:2.8.0"}]
    later = [{"RV": 2500, "RI": "1-0:98.8.0.FF", "RU": "Wh"}, {"RV": 1, "RI": "1-0:2.8.0"}]
    assert judge([METER.sign(1, BEGIN, *others, END, *later)], METER.key).energy_wh == 1500


def test_a_resent_record_and_a_repeated_begin_count_once():
    first, last = METER.sign(1, BEGIN), METER.sign(2, BEGIN, END)
    assert judge([last, first, first], METER.key).energy_wh == 2200


def test_a_file_is_split_into_transactions_that_are_judged_each(verify):
    values = [METER.value(3, BEGIN, END), METER.value(2, END), METER.value(1, BEGIN)]
    values += [Meter().value(1, BEGIN, END, MS="2"), METER.value(1, END, PG="F1")]
    assert verify(f"<values>{''.join(values)}</values>")["energy_wh"] == "6600"
    found = verify(f"<values>{''.join(values)}{METER.value(4, BEGIN)}</values>")
    assert (found["verdict"], found["energy_wh"]) == ("bad-transaction", None)
    assert [one["energy_wh"] for one in found["transactions"]] == ["2200", "2200", None, "2200"]


def test_a_copy_or_an_end_signed_by_a_stranger_is_not_billed(verify):
    for values in (METER.value(1, BEGIN, END) * 2, METER.value(1, BEGIN) + Meter().value(2, END)):
        assert verify(f"<values>{values}</values>")["verdict"] == "bad-transaction"


def test_the_given_key_overrides_the_files_and_a_ledgers_key_does_not(verify, tmp_path):
    forged = f"<values>{Meter().value(1, BEGIN, END)}</values>"
    assert verify(forged, "--key", METER.key.hex())["verdict"] == "bad-signature"
    verdict = files.check("file", forged.encode(), PrivateKey().public_key, Pins())
    assert (verdict.problems, verdict.result["key_source"]) == ([], "file")
    assert "only that the two belong together" in verdict.lines["Key"]
    bare = METER.sign(1, BEGIN) + b"\r\n" + METER.sign(2, END) + b"\r\n"
    assert verify(bare)["verdict"] == "no-key"
    (tmp_path / "key").write_bytes(METER.key)
    assert verify(bare, "--key", tmp_path / "key")["energy_wh"] == "2200"
    assert verify(METER.sign(1, BEGIN, END) + b"|" + METER.key.hex().encode())["ok"]


def test_a_file_is_read_however_it_was_saved(verify):
    value = METER.value(1, BEGIN, END, TT="<&>")
    whole = (
        f'<?xml version="1.0" encoding="ISO-8859-1"?>\n<!-- ü --><values xmlns="a">{value}</values>'
    )
    for encoding in ("latin-1", "utf-8-sig", "utf-16", "utf-16-be"):
        assert verify(whole.encode(encoding))["ok"]
    encoded = f"<signedData>{base64.b64encode(METER.sign(1, BEGIN, END)).decode()}</signedData>"
    assert verify(encoded, "--key", METER.key.hex())["ok"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        ("<a>" * 99, "16 levels"),
        ("<a/>" * 20_001, "20,000 elements"),
        ("OCMF|" * 1001, "1,000 records"),
        ("<a>" + " " * 2**22, "4,194,304 bytes"),
        ("<values><value>", "cut short"),
        ("<values/>", "no OCMF record"),
        ("<signedData>AP;0;3;</signedData>", "not OCMF"),
    ],
    ids=lambda text: text[:16],
)
def test_an_unreadable_file_is_explained(verify, text, message):
    assert message in verify(text)


def test_no_damage_crashes_the_check_or_changes_the_energy():
    chance, sound = random.Random(8), METER.value(1, BEGIN, END).encode()
    for _ in range(300):
        at = chance.randrange(1, len(sound))
        data = sound[:at] + bytes([chance.choice(b'019AF"|{}[],e-<\xff')]) + sound[at + 1 :]
        try:
            assert files.check("file", data, None, Pins()).result["energy_wh"] in (None, "2200")
        except InputError:
            continue


def test_the_firmware_writes_every_date_and_says_when_it_does_not_know_it(firmware):
    chance = random.Random(8)
    times = [0, 951_782_400, 1_835_481_599, 4_107_542_400]
    for time_s in times + [chance.randrange(2**33) for _ in range(300)]:
        call = f"__import__('save.ocmf').ocmf.reading('B', {time_s}, 2, {2**40 * 1000 + 7}, False)"
        found = json.loads(firmware.eval(call), parse_float=Decimal)
        assert found["TM"] == f"{datetime.fromtimestamp(time_s, UTC):%FT%T},000+0000 U"
        assert (found["RV"], found["EF"]) == (2**40 + Decimal("0.007"), "t")
