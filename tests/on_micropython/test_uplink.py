import errno
import gc

from flash import RamSectors
from rig import Board, Rig, amperes, mac0, payloads_of, raises, volts

from core import cbor, record, uplink
from core.digest import sha256
from core.settings import SettingsError

BY_TLS = {"host": "broker", "port": 8883, "username": "u", "password": "p", "ca": "3082"}


def online(**settings):
    rig = Rig(**settings)
    rig.broker.reachable = True
    rig.run(2)
    return rig


def assert_all_delivered_once(rig):
    status = rig.role.status()
    assert len(rig.broker.chain) == status["next_sequence"] == status["receipted"], status


def test_records_arrive_however_the_bytes_are_split():
    for chunk in (1, 7, 5000):
        rig = Rig()
        rig.broker.reachable, rig.broker.chunk = True, chunk
        rig.run(29, 10)
        assert_all_delivered_once(rig)
        assert len(rig.broker.messages) == 3


def test_a_backlog_goes_in_bounded_messages():
    rig = Rig(interval_s=1)
    rig.run(70, 1000)
    rig.broker.reachable = True
    rig.run(62.5, 500)
    assert_all_delivered_once(rig)
    assert max(len(payloads_of(message)) for message in rig.broker.messages) == 32


def test_a_small_heap_sends_its_backlog_in_small_messages():
    class SmallHeap:
        collect = gc.collect

        def mem_free():
            return 72_000

    uplink.gc = SmallHeap
    try:
        rig = Rig(interval_s=1)
    finally:
        uplink.gc = gc
    rig.run(20, 1000)
    rig.broker.reachable = True
    rig.run(62.5, 500)
    assert_all_delivered_once(rig)
    assert 1_500 < max(len(message) for message in rig.broker.messages) < 1_800


def test_a_puback_is_no_receipt_so_the_same_message_is_repeated_ever_more_slowly():
    rig = Rig()
    rig.broker.reachable, rig.broker.receipts = True, False
    rig.run(300, 1000)
    assert len(set(rig.broker.messages)) == 1
    assert 5 <= len(rig.broker.messages) <= 10
    assert rig.role.status()["receipted"] == 0
    rig.broker.receipts = True
    rig.run(125, 1000)
    assert_all_delivered_once(rig)


def test_a_dead_link_is_given_up_while_metering_goes_on_in_bounded_memory():
    for fault in ("half_open", "stalled"):
        rig = online(interval_s=60)
        rig.board.play(volts(), amperes(10))
        setattr(rig.broker, fault, True)
        rig.run(600, 1000)
        assert len(rig.broker.links) > 5
        assert all(link.closed for link in rig.broker.links[:-1])
        assert len(rig.role._device.client._outgoing) < 200
        assert rig.registers()[0] > 380_000
        setattr(rig.broker, fault, False)
        rig.run(100, 1000)
        assert_all_delivered_once(rig)


def test_tls_without_memory_is_tried_ever_more_slowly_and_never_in_plain_text():
    class Starved(Board):
        shortage = None

        def connect(self, host, port, ca):
            attempts.append((port, ca))
            if self.shortage:
                raise self.shortage
            return super().connect(host, port, ca)

    for shortage in (OSError(errno.ENOMEM), MemoryError()):
        attempts = []
        board = Starved()
        board.shortage, board.broker.reachable = shortage, True
        rig = Rig(board=board, broker=BY_TLS)
        rig.run(300, 1000)
        assert 5 <= len(attempts) <= 15
        assert len(rig.records()) == rig.role.status()["next_sequence"] >= 30
        board.shortage = None
        rig.run(125, 1000)
        assert_all_delivered_once(rig)
        assert set(attempts) == {(8883, b"\x30\x82")}


def test_a_garbled_ca_is_refused_rather_than_left_out():
    for ca in ("", "308", "-----BEGIN", False):
        assert "broker.ca" in raises(SettingsError, lambda ca=ca: Rig(broker=dict(BY_TLS, ca=ca)))


def test_forged_and_malformed_messages_change_nothing():
    rig = Rig(interval_s=900)
    rig.broker.reachable, rig.broker.receipts = True, False
    rig.run(2)
    needed, previous = rig.broker.needs()
    good = mac0({1: needed, 2: previous})
    link = rig.broker.links[-1]
    rig.broker.send_receipt(needed, previous, bytes(32))
    for message in (
        b"",
        good[:-1],
        good + b"\0",
        b"\xd1" + b"\x81" * 1500,
        b"\xd1\x9b" + b"\x7f" * 8,
    ):
        link.deliver(message)
    for body in (7, {1: -1, 2: previous}, {1: "1", 2: previous}, {1: 1}):
        link.deliver(mac0(body))
    for at in range(len(good)):
        link.deliver(good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :])
    rig.run(1)
    assert (rig.role.status()["receipted"], rig.events()) == (0, [])
    link.deliver(good)
    rig.run(1)
    assert rig.role.status()["receipted"] == 1


def test_a_huge_message_is_skipped_without_being_held():
    rig = online()
    link = rig.broker.links[-1]
    link.to_device += b"\x30\xa0\x8d\x06"  # 100,000 bytes follow.
    gc.collect()
    before = gc.mem_alloc()
    for _ in range(200):
        link.to_device += b"x" * 500
        rig.settle()
        gc.collect()
        assert gc.mem_alloc() - before < 3000
    rig.run(15)
    assert_all_delivered_once(rig)
    assert len(rig.broker.links) == 1


def test_a_receipt_that_moves_back_refills_the_ledger():
    rig = online()
    rig.run(60)
    whole = rig.broker.chain[:]
    del rig.broker.chain[2:]
    rig.run(10)
    assert rig.broker.chain[:-1] == whole
    assert_all_delivered_once(rig)


def test_asked_for_less_than_it_holds_the_device_leads_with_a_notice():
    rig = online(board=Board(sectors=RamSectors(12)), interval_s=1)
    rig.run(250, 1000)
    del rig.broker.chain[3:]
    rig.run(2)
    notice, first = [cbor.decode(p) for p in payloads_of(rig.broker.messages[-1])[:2]]
    assert notice == {0: [3, first[record.SEQUENCE]]}
    assert first == rig.records()[0]


def test_a_foreign_receipt_frees_nothing_and_is_reported_once():
    for count in (2, 500):  # Another history that is shorter than the device's, or longer
        rig = Rig(board=Board(sectors=RamSectors(12)))
        rig.run(40)
        rig.broker.chain = [b"another history"] * count
        rig.broker.reachable = True
        rig.run(300, 1000)
        rig.boot()
        rig.run(300, 1000)
        assert rig.events() == [[record.RECEIPT_MISMATCH, count, sha256(b"another history")]]
        status = rig.role.status()
        assert (status["mismatched"], status["receipted"]) == (True, 0)
        assert len(rig.records()) == status["next_sequence"] > 60
        (report,) = payloads_of(rig.broker.messages[-1])
        assert cbor.decode(report)[record.KIND] == record.EVENT
        assert len(rig.broker.messages) < 25
        rig.broker.chain = []
        rig.run(125, 1000)
        assert_all_delivered_once(rig)
