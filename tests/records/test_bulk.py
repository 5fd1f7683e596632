import pytest

from gtime.records import bulk, envelope, keys

KEY = keys.PrivateKey.from_scalar(bytes(range(1, 33)))
POINT = KEY.public_key
SIGNED = envelope.sign(b"a payload of more than 23 bytes", KEY).raw
ORDER = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551


def verdicts(raw, public_key=POINT):
    return bulk.is_signed(raw, public_key), envelope.parse(raw).is_signed_by(public_key)


def test_both_libraries_take_a_signature_and_its_mirror_image():
    mirrored = SIGNED[:-32] + (ORDER - int.from_bytes(SIGNED[-32:])).to_bytes(32)
    assert verdicts(SIGNED) == verdicts(mirrored) == (True, True)


def test_both_refuse_a_changed_signer_payload_or_signature():
    for at in (*range(8, 16), *range(19, len(SIGNED) - 66), *range(len(SIGNED) - 64, len(SIGNED))):
        assert verdicts(SIGNED[:at] + bytes([SIGNED[at] ^ 1]) + SIGNED[at + 1 :]) == (False, False)


@pytest.mark.parametrize("number", [0, ORDER, 2**256 - 1])
def test_both_refuse_numbers_outside_the_group(number):
    half = number.to_bytes(32)
    for signature in (half + half, half + SIGNED[-32:], SIGNED[-64:-32] + half):
        assert verdicts(SIGNED[:-64] + signature) == (False, False)


ODD_KEYS = {
    "empty": b"",
    "zeros": b"\4" + bytes(64),
    "off the curve": POINT[:-1] + bytes([POINT[-1] ^ 1]),
    "too long": POINT + b"\0",
    "compressed": bytes([2 + POINT[-1] % 2]) + POINT[1:33],
    "hybrid": bytes([6 + POINT[-1] % 2]) + POINT[1:],
}


@pytest.mark.parametrize("key", ODD_KEYS.values(), ids=ODD_KEYS)
def test_both_refuse_a_key_that_is_no_uncompressed_point(key):
    named = SIGNED[:8] + keys.key_id(key) + SIGNED[16:]
    assert verdicts(named[:-64] + KEY.sign(envelope.signed_part(named)), key) == (False, False)


def test_many_at_once_get_the_verdicts_that_each_would_alone():
    claims = [(SIGNED, POINT), (SIGNED[:-64] + bytes(64), POINT), (SIGNED, b""), (SIGNED, POINT)]
    assert bulk.are_signed(claims) == [True, False, False, True]
