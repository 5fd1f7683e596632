"""Through a running `gtime up`, with a real broker and database."""

import signal
import time

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from gtime.demo import recording
from gtime.demo.board import VirtualBoard
from tests.support.installation import deliver
from tests.support.outsider import START, Device, Link
from tests.support.servers import eventually

pytestmark = pytest.mark.servers


def kill_broker(stack, mosquitto):
    if mosquitto:
        mosquitto.kill()
        mosquitto.start()
    else:
        stack.services("broker")[0].kill()


def assert_stored_once(stack, point, count):
    sequences = [reading["sequence"] for reading in stack.json("readings", point)]
    assert sequences == list(range(len(sequences)))
    assert len(sequences) >= count
    assert stack.json("audit")["problems"] == []


def test_a_recording_reaches_the_ledger_to_the_last_milliwatt_hour(stack, shared_data):
    capture = recording.read_recording(shared_data / "waveforms/microwave.csv")
    phase = {
        "voltage_channel": 0,
        "voltage_span_mv": capture.voltage_span_mv,
        "current_channel": 1,
        "current_span_ma": capture.current_span_ma,
    }
    points = [{"name": "kitchen", "phases": [phase]}]
    settings = {"board": {"sample_rate_hz": 20_000}, "interval_s": 10, "points": points}
    with VirtualBoard(stack.virtual_meter("kitchen", settings)) as device:
        device.set_clock(START * 1000)
        registers = device.request(wave=capture.frames, run_ms=60_000)["registers"]["kitchen"]
        device.request(wave=b"")
        deliver(device)
    readings = stack.json("readings", "kitchen")
    assert [readings[-1]["import_mwh"], readings[-1]["export_mwh"]] == registers
    assert sum(r["interval"]["import_mwh"] for r in readings if r["interval"]) == registers[0]
    assert registers[0] == pytest.approx(1563.68 * 1000 / 60, rel=0.002)
    # A slow delivery adds readings after the recording has ended.
    recorded = [reading for reading in readings if reading["time"] <= START + 60]
    assert recorded[-1]["frequency_mhz"] == pytest.approx(50_060, abs=10)
    assert stack.json("audit")["ok"]


def test_the_reference_records_get_the_reference_receipts_content(stack, reference):
    key = ec.derive_private_key(int(reference["private_key"], 16), ec.SECP256R1())
    with stack.link(Device("office", key)) as link:
        link.send(b"".join(bytes.fromhex(example["record"]) for example in reference["records"]))
        assert link.receipt() == (3, bytes.fromhex(reference["receipt"]["previous"]))
    names = ("time", "import_mwh", "export_mwh")
    assert [[reading[name] for name in names] for reading in stack.json("readings", "office")] == [
        [example[name] for name in names] for example in reference["records"]
    ]
    eventually(lambda: stack.json("status")["entries_awaiting_block"] == 0)
    assert stack.json("audit") == {"ok": True, "records": 3, "blocks": 3, "problems": []}


def test_what_the_broker_drops_while_the_ingestor_is_down_is_sent_again(stack):
    device = Device()
    records = device.records(3000)
    login = stack.enrol(device)
    with Link(stack.endpoints["mqtt"], login) as link:
        stack.process.send_signal(signal.SIGSTOP)
        try:
            stack.services("ingestor")[0].kill()
            link.send(*records)
        finally:
            stack.process.send_signal(signal.SIGCONT)
        assert link.messages.empty()

        def resend():
            link.send(records[0])
            time.sleep(0.2)
            return not link.messages.empty()

        eventually(resend)
        needed = 1
        while needed < 3000:
            link.send(b"".join(records[needed : needed + 64]))
            needed, _ = link.receipt(needed + 1)
    assert_stored_once(stack, "office", 3000)


@pytest.mark.slow
def test_the_firmware_delivers_3000_records_after_an_outage(stack):
    with VirtualBoard(stack.virtual_meter("office")) as device:
        device.set_clock(START * 1000)
        (ingestor,) = stack.services("ingestor")
        ingestor.suspend()
        assert device.request(run_ms=3_000_000)["receipted"] < 20
        ingestor.kill()
        deliver(device)
    assert_stored_once(stack, "office", 3000)


def test_nothing_is_lost_with_the_brokers_queue(stack, mosquitto):
    with VirtualBoard(stack.virtual_meter("office")) as device:
        device.set_clock(START * 1000)
        deliver(device)
        (ingestor,) = stack.services("ingestor")
        ingestor.suspend()
        device.request(run_ms=500_000)
        kill_broker(stack, mosquitto)
        ingestor.kill()
        deliver(device)
    assert_stored_once(stack, "office", 500)


def test_a_good_record_gets_through_after_2000_bad_ones(stack):
    device = Device()
    with stack.link(device) as link:
        link.send(*(b"junk %d" % number for number in range(999)))
        link.send(*(b"\x81" * number for number in range(999)))
        link.send(bytes(40_000), bytes(1_500_000), device.record())
        assert link.receipt() == (1, device.head)
    assert stack.json("status")["refused"] == {"malformed": 1998, "oversized": 2}


def test_a_device_keeps_its_chain_and_registers_through_a_power_cut(stack):
    folder = stack.virtual_meter("office")
    for boot in range(2):
        with VirtualBoard(folder) as device:
            device.set_clock((START + 100 * boot) * 1000)
            device.request(
                wave=recording.mains.frames([1000, 3000] * 40, [1500, 2500] * 40), run_ms=5_000
            )
            deliver(device)
    imports = [reading["import_mwh"] for reading in stack.json("readings", "office")]
    assert imports == sorted(imports)
    assert imports[-1] > 0
    assert_stored_once(stack, "office", 20)
