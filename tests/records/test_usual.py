from unittest.mock import patch

import cbor2
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gtime.records import encoding, record, usual
from gtime.records.envelope import Envelope

EDGES = [
    sign * 2**bits + step for sign in (1, -1) for bits in (0, 8, 16, 32, 63) for step in (-1, 0)
]
NUMBERS = st.sampled_from([*EDGES, 23, 24, -24, -25])
COUNTS = st.sampled_from([number for number in EDGES if number >= 0])
FIELDS = st.tuples(
    *(COUNTS, COUNTS, st.just(bytes(32)), st.none() | st.tuples(NUMBERS, NUMBERS)),
    *(st.tuples(COUNTS, st.integers(0, 3)), st.text(max_size=33), st.just(bytes(6))),
    *(st.tuples(COUNTS, COUNTS), COUNTS),
    st.dictionaries(st.integers(0, 25), NUMBERS | st.lists(NUMBERS, max_size=4), max_size=3),
)
READING = (0, 300, bytes(32), None, (2**31, 0), "flat", bytes(6), (2**33, 24), 0, {1: [230], 3: -5})


def outcome(payload):
    try:
        return repr(record.parse(Envelope(payload, b"", payload)))
    except encoding.MalformedError as error:
        return str(error)


def agrees(payload):
    quick = outcome(payload)
    with patch.object(usual, "decode", lambda _: None):
        return quick == outcome(payload)


@settings(max_examples=400)
@given(FIELDS)
@example(READING)
def test_the_pattern_takes_nothing_that_the_general_decoder_would_not(fields):
    assert agrees(cbor2.dumps(dict(enumerate(fields, 1))))


def test_a_usual_reading_matches_and_no_changed_byte_slips_through():
    payload = cbor2.dumps(dict(enumerate(READING, 1)))
    assert usual.decode(payload)[10] == READING[-1]
    for at in range(len(payload)):
        for byte in range(256):
            changed = payload[:at] + bytes([byte]) + payload[at + 1 :]
            assert usual.decode(changed) is None or agrees(changed)
