"""Both codecs against the reference bytes, against cbor2, and against each other."""

import hashlib

import cbor2
import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils
from hypothesis import given, settings
from hypothesis import strategies as st

from gtime.records import downlink, encoding, envelope, keys, record, statement
from gtime.records.encoding import MalformedError
from tests.support.outsider import Device

ORDER = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551
EDGES = [
    sign * 2**bits + step for bits in (0, 8, 16, 30, 31, 32) for sign in (1, -1) for step in (-1, 0)
]
integers = st.integers(-(2**63), 2**63 - 1) | st.integers(-30, 30) | st.sampled_from(EDGES)
text = st.text(st.characters(codec="utf-8"), max_size=30)
scalars = st.none() | st.booleans() | integers | st.binary(max_size=300) | text


def nested(depth):
    if depth == 0:
        return scalars
    inner = nested(depth - 1)
    return (
        scalars | st.lists(inner, max_size=3) | st.dictionaries(integers | text, inner, max_size=4)
    )


values = nested(3)


@st.composite
def damaged(draw, originals):
    data = bytearray(draw(originals))
    at = draw(st.integers(0, len(data)))
    data[at : at + draw(st.integers(0, 2))] = draw(st.binary(max_size=2))
    return bytes(data)


def test_the_firmware_writes_the_reference_bytes(firmware, reference):
    records = firmware.eval(f"__import__('reference').records({reference!r})")
    assert [data.hex() for data in records] == [
        example["record"] for example in reference["records"]
    ]


def test_the_cloud_reads_the_reference_bytes(reference):
    for example in reference["records"]:
        signed = envelope.parse(bytes.fromhex(example["record"]))
        parsed = record.parse(signed)
        assert signed.is_signed_by(bytes.fromhex(reference["public_key"]))
        assert (parsed.point, parsed.geo, parsed.mac.hex()) == (
            "office",
            reference["geo"],
            reference["mac"],
        )
        assert all(getattr(parsed, name) == example[name] for name in example.keys() - {"record"})


def test_the_reference_receipt_is_written_by_the_cloud_and_read_by_the_firmware(
    firmware, reference
):
    link_key, example = bytes.fromhex(reference["link_key"]), reference["receipt"]
    previous = bytes.fromhex(example["previous"])
    message = downlink.receipt(link_key, example["next"], previous)
    assert message.hex() == example["message"]
    assert firmware.eval(f"cbor.decode(cose.open_mac0({message}, {link_key}))") == {
        1: 3,
        2: previous,
    }


@given(values)
def test_both_codecs_write_the_same_bytes_and_read_them_back(firmware, value):
    data = encoding.encode(value)
    assert firmware.eval(f"cbor.encode({value!a})") == data
    assert firmware.eval(f"cbor.encode(cbor.decode({data}))") == data
    assert encoding.decode(data) == cbor2.loads(data) == value


@pytest.mark.parametrize("value", ["99.0", "[1, {2: 0.5}]", "2**63", "-2**63 - 1"])
def test_neither_codec_writes_a_float_or_a_huge_integer(firmware, value):
    assert firmware.eval(f"cbor.encode({value})") is ValueError
    with pytest.raises(MalformedError):
        encoding.encode(eval(value))


@settings(max_examples=600)
@given(st.binary(max_size=12) | damaged(values.map(encoding.encode)))
def test_any_bytes_are_refused_or_are_the_one_encoding_of_their_value(firmware, data):
    on_board = firmware.eval(f"cbor.encode(cbor.decode({data}))")
    assert on_board in (data, ValueError)
    try:
        assert encoding.encode(encoding.decode(data)) == data
    except MalformedError:
        assert on_board is ValueError


@pytest.mark.parametrize(
    "data",
    [
        pytest.param("1817", id="padded integer"),
        pytest.param("9f00ff", id="indefinite length"),
        pytest.param("f93c00", id="float"),
        pytest.param("a202000100", id="keys out of order"),
        pytest.param("a22000181800", id="keys sorted by length"),
        pytest.param("a201000100", id="repeated key"),
        pytest.param("1b8000000000000000", id="2**63"),
        pytest.param("c24101", id="bignum"),
        pytest.param("81" * 7 + "00", id="seven deep"),
        pytest.param("81" * 2_000, id="very deep"),
        pytest.param("9b7fffffffffffffff", id="huge array"),
        pytest.param("5b7fffffffffffffff", id="huge string"),
        pytest.param("61ff", id="not UTF-8"),
        pytest.param("63eda080", id="surrogate"),
        pytest.param("62c080", id="overlong UTF-8"),
        pytest.param("0000", id="trailing bytes"),
        pytest.param("", id="empty"),
    ],
)
def test_both_codecs_refuse(firmware, data):
    assert firmware.eval(f"cbor.decode(bytes.fromhex('{data}'))") is ValueError
    with pytest.raises(MalformedError):
        encoding.decode(bytes.fromhex(data))


@settings(max_examples=40)
@given(st.integers(1, ORDER - 1) | st.sampled_from([1, 2, ORDER - 1]), st.binary(max_size=40))
def test_the_firmware_signs_as_openssl_does_under_rfc_6979(firmware, scalar, message):
    key = ec.derive_private_key(scalar, ec.SECP256R1())
    der = key.sign(message, ec.ECDSA(hashes.SHA256(), deterministic_signing=True))
    expected = b"".join(number.to_bytes(32) for number in utils.decode_dss_signature(der))
    digest, public_key = hashlib.sha256(message).digest(), keys.PrivateKey(key).public_key
    assert firmware.eval(f"p256.finish(p256.sign({scalar.to_bytes(32)}, {digest}))") == expected
    assert firmware.eval(f"p256.finish(p256.verify({public_key}, {digest}, {expected}))")


@given(st.data())
def test_a_damaged_record_is_malformed_or_fails_its_signature(reference, data):
    original = bytes.fromhex(reference["records"][2]["record"])
    changed = data.draw(damaged(st.just(original)))
    try:
        signed = statement.parse_entry(changed).envelope
    except MalformedError:
        return
    assert signed.is_signed_by(bytes.fromhex(reference["public_key"])) == (changed == original)


@given(st.integers(0, 11), values)
def test_any_value_in_any_field_is_parsed_or_refused_with_a_reason(key, value):
    device = Device()
    signed = envelope.parse(device.sign(encoding.encode(device.fields() | {key: value})))
    try:
        parsed = record.parse(signed)
    except MalformedError as error:
        reason = str(error)
    else:
        reason = min(parsed.import_mwh, parsed.export_mwh, parsed.time, parsed.sequence) >= 0
    assert reason


def test_no_statement_passes_for_another_or_for_a_record():
    signed = statement.Ahead(1, bytes(8), 2).sign(keys.PrivateKey())
    assert statement.parse(signed, statement.Ahead) == statement.Ahead(1, bytes(8), 2)
    with pytest.raises(MalformedError, match="expected a statement of type block"):
        statement.parse(signed, statement.Header)
    with pytest.raises(MalformedError):
        record.parse(signed)
    with pytest.raises(MalformedError):
        statement.parse(envelope.parse(Device().record()), statement.Statement)
