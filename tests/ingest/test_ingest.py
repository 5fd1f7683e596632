"""What the ledger makes of messages, on a real database."""

import time

import cbor2
import pytest

from gtime.ingest.batch import ingest
from gtime.ledger import quarantine, schema
from gtime.ledger.plausibility import Flag
from tests.support import servers
from tests.support.outsider import START, Device

pytestmark = pytest.mark.servers

ORDER = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551


def energy(bench):
    return sum(listed.interval.import_mwh for listed in bench.readings() if listed.interval)


def test_readings_are_a_hypertable_exactly_where_timescaledb_is_there(bench):
    assert schema.has_hypertable(bench.ledger.connection) == bool(servers.ROOT)


def test_entries_keep_the_exact_bytes_and_the_receipt_names_the_head(bench):
    device = bench.device()
    records = device.records(64)
    (receipt,) = ingest(bench.ledger, [(device.topic, b"".join(records))])
    assert (receipt.next_sequence, receipt.previous) == (64, device.head)
    stored = bench.sql("SELECT body FROM entries WHERE sequence IS NOT NULL ORDER BY position")
    assert [body for (body,) in stored] == records
    assert (energy(bench), bench.problems()) == (63_000, [])


def signed_cbor(device, change):
    return device.sign(change(cbor2.dumps(device.fields())))


REFUSED = {
    "empty": ("malformed", lambda d: b""),
    "noise": ("malformed", lambda d: b"\x00\xff" * 50),
    "cut short": ("malformed", lambda d: d.aside()[:-1]),
    "untagged": ("malformed", lambda d: d.aside()[1:]),
    "unprotected header": (
        "malformed",
        lambda d: d.aside()[:16] + b"\xa1\x00\x00" + d.aside()[17:],
    ),
    "nested outside": ("malformed", lambda d: b"\x81" * 30_000),
    "nested inside": ("malformed", lambda d: d.sign(b"\x81" * 1_900 + b"\x00")),
    "nested detail": ("malformed", lambda d: d.aside(detail={1: [[[[[0]]]]]})),
    "float": ("malformed", lambda d: d.aside(1.5)),
    "float in detail": ("malformed", lambda d: d.aside(detail={99: 0.5})),
    "negative energy": ("malformed", lambda d: d.aside(-1)),
    "boolean energy": ("malformed", lambda d: d.aside(True)),
    "2**63": ("malformed", lambda d: d.aside(2**63)),
    "long point": ("malformed", lambda d: d.aside(point="x" * 33)),
    "padded CBOR": ("malformed", lambda d: signed_cbor(d, lambda p: b"\xb8\x09" + p[1:])),
    "record over 2 KiB": ("malformed", lambda d: d.aside(detail={99: bytes(1_950)})),
    "message over 32 KiB": ("oversized", lambda d: d.aside() + bytes(33_000)),
    "65 records": ("oversized", lambda d: d.aside() * 65),
    "altered": ("bad_signature", lambda d: d.aside().replace(b"office", b"offica")),
    "zero signature": ("bad_signature", lambda d: d.aside()[:-64] + bytes(64)),
    "forged": ("bad_signature", lambda d: d.aside()[:-64] + Device().aside()[-64:]),
    "another's record": ("wrong_topic", lambda d: Device().aside()),
    "broken link": ("broken_link", lambda d: d.aside(previous=b"x" * 32)),
}


def test_each_bad_message_is_refused_with_its_reason_and_holds_up_nobody(bench):
    device = bench.device()
    for name, (reason, make) in REFUSED.items():
        bench.sql("TRUNCATE refusals, quarantine")
        needed = bench.send(device, make(device), device.record())
        assert (name, needed, bench.refusals()) == (name, device.sequence, {reason: 1})
        assert bench.sql("SELECT reason FROM quarantine WHERE detail <> ''") == [(reason,)]
    assert (len(bench.readings()), bench.problems()) == (len(REFUSED), [])


def test_a_message_that_proves_nothing_gets_no_receipt(bench):
    device, stranger = bench.device(), Device()
    assert bench.send(device, device.aside()[:-64] + bytes(64)) is None
    assert bench.send(stranger, stranger.record()) is None
    assert bench.refusals() == {"bad_signature": 1, "unknown_device": 1}


def test_the_sound_start_of_a_message_is_kept(bench):
    device = bench.device()
    assert bench.send(device, b"".join(device.records(3)) + b"junk") == 3


def test_the_quarantine_is_bounded_and_noise_does_not_flush_evidence(bench):
    device = bench.device()
    conflicting = device.aside(7)
    bench.send(device, device.record(), conflicting)
    for wave in range(3):
        noise = [(device.topic, b"%d" % (wave * 500 + n) * 3000) for n in range(500)]
        strangers = [(f"gtime/v1/{wave:08x}{n:08x}/up", b"%d" % n) for n in range(500)]
        ingest(bench.ledger, [*noise, *strangers, ("gtime/v1/\0'; --/up", b"")])
    assert bench.refusals() == {"conflict": 1, "malformed": 1500, "unknown_device": 1503}
    size = bench.sql("SELECT count(*), max(length(excerpt)) FROM quarantine")
    assert size == [(2 * quarantine.KEPT_PER_SENDER_AND_REASON + 1, 2048)]
    assert bench.sql("SELECT excerpt FROM quarantine WHERE reason = 'conflict'") == [(conflicting,)]


def test_repeats_change_nothing_and_other_content_never_overwrites(bench):
    device = bench.device()
    other_first = device.aside(5)
    records = device.records(4)
    other_fifth = device.aside(5)
    records += device.records(2)
    bench.send(device, b"".join(records[:3]))
    mixed = [b"".join(records[1:5]), records[4], other_fifth, other_first, records[0], records[5]]
    assert bench.send(device, *mixed) == 6
    assert [listed.reading.import_mwh for listed in bench.readings()] == list(range(0, 6000, 1000))
    assert (bench.refusals(), bench.problems()) == ({"duplicate": 4, "conflict": 2}, [])


def test_a_signature_written_another_way_is_only_a_duplicate(bench):
    device = bench.device()
    record = device.record()
    twin = record[:-32] + (ORDER - int.from_bytes(record[-32:])).to_bytes(32)
    assert bench.send(device, record, twin) == 1
    assert bench.refusals() == {"duplicate": 1}


def test_a_record_after_a_hole_is_answered_with_what_is_needed(bench):
    device = bench.device()
    records = device.records(3)
    assert bench.send(device, records[0], records[2]) == 1
    assert bench.send(device, records[1] + records[2]) == 3


def test_a_passing_zero_or_spike_books_nothing(bench):
    device = bench.device()
    values = (5_120_000, 0, 5_125_000, 2**62, 0, 5_129_000)
    bench.send(device, *(device.record(value) for value in values))
    flags = [listed.reading.flags for listed in bench.readings()]
    assert flags == [0, Flag.REGISTER_FELL, 0, Flag.IMPOSSIBLE_POWER, Flag.REGISTER_FELL, 0]
    assert (energy(bench), bench.problems()) == (9_000, [])


@pytest.mark.parametrize(
    ("change", "flag"),
    [
        ({"point": "neighbour"}, Flag.FOREIGN_POINT),
        ({"point": "a\0b"}, Flag.FOREIGN_POINT),
        ({"kind": 2**40}, Flag.UNKNOWN_KIND),
        ({"time": int(time.time()) + 86_400}, Flag.TIME_AHEAD),
        ({"time": 2**63 - 1}, Flag.TIME_AHEAD),
        ({"time": START - 1}, Flag.TIME_BACKWARDS),
        ({"time": 2**63 - 1, "clock": 2}, Flag.UNDATED),
        ({"export_mwh": 10**9}, Flag.IMPOSSIBLE_POWER),
    ],
)
def test_wrong_content_is_chained_and_flagged_and_the_device_goes_on(bench, change, flag):
    device = bench.device(max_power_w=10_000)
    bench.device("neighbour")
    assert bench.send(device, device.record(), device.record(**change), device.record()) == 3
    assert bench.sql("SELECT flags FROM flagged") == [(flag,)]
    assert (energy(bench), bench.readings("neighbour")) == (2_000, [])
    bench.ledger.cut_blocks()
    assert bench.problems() == []


def test_a_first_record_from_the_wrong_epoch_is_flagged_and_keeps_its_claim(bench):
    device = bench.device()
    bench.send(device, device.record(time=START - 946_684_800))
    (listed,) = bench.readings()
    assert (listed.record.time, listed.reading.flags) == (START - 946_684_800, Flag.TIME_BACKWARDS)


def test_any_detail_within_the_format_is_kept(bench):
    device = bench.device()
    odd = {
        1: "x\0",
        2: [2**62],
        3: -(2**63),
        5: True,
        24: cbor2.CBORTag(35, "("),
        -1: {b"k": [[[None]]]},
    }
    assert bench.send(device, device.record(detail=odd), device.record(kind=1, detail=odd)) == 2
    assert (bench.readings()[0].reading.voltage_mv, bench.problems()) == (None, [])


def test_an_interval_is_an_estimate_if_anything_in_it_was(bench):
    device = bench.device()
    qualities = [(0, 0), (0, 16), (0, 1), (1, 4), (0, 0), (0, 2**40), (0, 0)]
    bench.send(device, *(device.record(kind=kind, quality=bits) for kind, bits in qualities))
    sources = [listed.interval.source for listed in bench.readings()[1:]]
    assert sources == ["signed", "estimated", "estimated", "estimated", "signed"]


def test_a_gap_notice_is_honoured_only_for_the_number_that_is_needed(bench):
    device = bench.device()
    records = device.records(10)
    assert bench.send(device, records[0] + records[1]) == 2
    assert bench.send(device, device.notice(1, 6) + records[6]) == 2
    assert bench.send(device, device.notice(2, 6)) == 2
    assert bench.send(device, device.notice(2, 6) + records[7]) == 2
    assert bench.send(device, device.notice(2, 6) + records[6] + records[7]) == 8
    assert bench.send(device, device.notice(2, 6) + records[6], records[3]) == 8
    assert bench.sql("SELECT first_missing, last_missing FROM gaps") == [(2, 5)]
    assert (energy(bench), bench.refusals()["inside_gap"], bench.problems()) == (7_000, 1, [])


def test_a_devices_report_of_a_mismatch_reaches_the_operator(bench):
    device = bench.device()
    bench.send(device, device.record())
    assert bench.send(device, device.aside(kind=1, sequence=9, detail={0: 2})) == 1
    assert bench.sql("SELECT reason FROM quarantine") == [("mismatch_reported",)]
