"""Makes the reference records the way a running device makes any."""

from rig import Board

from core import p256, record
from core.clock import Clock
from core.cose import Signer
from core.journal import Journal
from core.recorder import Recorder


def records(case):
    board = Board()
    board.mac = bytes.fromhex(case["mac"])
    journal, clock = Journal(board.sectors), Clock(0, 0)
    for uptime_ms in (0, 5_000):
        clock.advance(uptime_ms)
        clock.hear(case["records"][0]["time"] * 1000 + uptime_ms)
    recorder = Recorder(board, journal, clock, case["geo"])
    registers = recorder.open_point(case["point"])
    for example in case["records"]:
        registers.import_mwh, registers.export_mwh = example["import_mwh"], example["export_mwh"]
        assert recorder.write(record.READING, registers, time_s=example["time"])
    signer = Signer(bytes.fromhex(case["private_key"]))
    return [p256.finish(signer.sign(payload)) for _, payload in journal.payloads(0)]
