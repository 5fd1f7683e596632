"""A session's end and its OCMF record, with the power cut inside each write and each slice."""

import json

from flash import PowerCut, RamSectors

from core import cbor, cose, p256, record
from core.clock import Clock
from core.digest import sha256
from core.journal import Journal
from core.recorder import Recorder
from save.sessions import Sessions

SIGNER = cose.Signer(b"\x07" * 32)


class Charger:
    """Stands in for the board, the device, the metering and the vehicle."""

    mac, signer = bytes(6), SIGNER

    def __init__(self, sectors):
        self.journal, self.clock = Journal(sectors), Clock(0, 0)
        self.recorder = Recorder(self, self.journal, self.clock, None)
        self.registers = self.recorder.open_point("car")
        self.sessions = Sessions(self, self, self.registers, None)
        self.unplugs = 0

    def catch_up(self):
        pass

    def step(self, plugged):
        self.plugged = plugged
        self.clock.uptime_ms += 250
        self.sessions.step(self, False)
        return self.sessions.sign()

    def leave(self):
        while self.step(False) or self.sessions.is_open():
            pass

    def signed(self):
        """Return the payloads, having checked that each follows its own session's end."""
        details = [cbor.decode(data)[record.DETAIL] for _, data in self.journal.payloads(0)]
        details = [detail for detail in details if detail[0] in (1, record.OCMF_SIGNED)]
        ends, events = details[::2], details[1::2]
        assert [(record.OCMF_SIGNED, end[1]) for end in ends] == [(e[0], e[1]) for e in events]
        last = events[-1]
        assert p256.finish(p256.verify(SIGNER.public_key, sha256(last[2].encode()), last[3]))
        return [json.loads(event[2]) for event in events]


def test_a_torn_write_loses_neither_the_end_nor_its_ocmf_record():
    allowed, cut = 0, True
    while cut:
        sectors = RamSectors()
        charger = Charger(sectors)
        charger.step(True)
        sectors.fuse.left, allowed = allowed, allowed + 61
        try:
            charger.leave()
            cut = False
        except PowerCut:
            sectors.fuse.restore()
        charger = Charger(sectors)
        charger.leave()
        assert [payload["PG"] for payload in charger.signed()] == ["T1"]
    assert allowed > 1000


def test_signing_goes_on_after_a_restart_and_delays_no_begin():
    sectors = RamSectors()
    charger = Charger(sectors)
    charger.step(True)
    assert charger.step(False) and charger.step(False)
    charger = Charger(sectors)
    assert charger.step(True) and charger.sessions.is_open()
    charger.leave()
    assert [payload["PG"] for payload in charger.signed()] == ["T1", "T2"]


def test_a_doubt_that_an_earlier_record_carried_off_still_makes_an_estimate():
    charger = Charger(RamSectors())
    for quality in (record.SENSOR_FAULT, record.COPIED):
        charger.step(True)
        charger.registers.quality = quality
        charger.recorder.event(record.CHARGER_STATE)
        charger.leave()
    assert [payload["RD"][1]["ST"] for payload in charger.signed()] == ["S", "G"]
