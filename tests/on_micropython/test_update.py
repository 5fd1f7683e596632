import json

import flash
from flash import PowerCut
from rig import KEY, Board, Rig, mac0, raises
from test_pilot import Station

import main
from core import cbor, files, p256, record
from core.cose import Signer
from core.digest import sha256
from core.update import RestartError
from save import role

PUBLISHER = Signer(b"\x07" * 32)
DEVICE_ID = Signer(KEY).id
UPDATED = 8
OLD = {"launch.mpy": b"old code", "core/a.mpy": b"old part"}
NEW = {"launch.mpy": b"new code" * 100, "meter/b.mpy": b"new part" * 100}
BUNDLE = b"".join(
    bytes([len(k)]) + k.encode() + len(v).to_bytes(4, "big") + v for k, v in NEW.items()
)


def manifest(signer=PUBLISHER, **changes):
    fields = {
        "type": "update",
        "version": 1,
        "device": DEVICE_ID,
        "number": 6,
        "release": [0, 2, 0],
    }
    fields.update(size=len(BUNDLE), digest=sha256(BUNDLE))
    fields.update(changes)
    return p256.finish(signer.sign(cbor.encode(fields)))


MANIFEST = manifest()


class Updating(Rig):
    def __init__(self, **settings):
        board = Board()
        self.flash = flash.mount(flash.BlockDevice(24))
        files.write("/flash/key", KEY)
        for name in ("slot-a", "slot-a/core"):
            files.make_folder("/flash/" + name)
        for name, data in OLD.items():
            files.write("/flash/slot-a/" + name, data)
        boot = {"slot": "slot-a", "release": [0, 2, 0], "floor": 5, "trial": None}
        files.write("/flash/boot.json", json.dumps(boot).encode())
        super().__init__(board=board, update_key=PUBLISHER.public_key.hex(), **settings)

    def boot(self):
        """Return to life as main.py does, and check that the slot chosen is whole."""
        self.slot = main.choose_slot("/flash")
        for name, data in (OLD if self.slot == "slot-a" else NEW).items():
            assert files.read(f"/flash/{self.slot}/{name}") == data
        self.board.sectors = files.FileSectors("/flash/journal", 12)
        super().boot()

    def offer(self, offset, signed=MANIFEST, bundle=BUNDLE):
        """Return the device's answer."""
        updater = self.role._device._updater
        self.role._device._receive(mac0({8: signed, 9: offset, 10: bundle[offset : offset + 1024]}))
        self.settle()
        return updater._answer

    def send(self, **options):
        offset = 0
        try:
            while isinstance(offset, int) and offset < len(BUNDLE):
                offset = self.offer(offset, **options)
        except RestartError:
            self.boot()
            return None
        return offset

    def come_up(self):
        self.broker.reachable = True
        self.run(3)
        self.broker.reachable = False


def test_an_update_is_kept_once_the_ledger_has_heard_from_it():
    rig = Updating()
    assert (rig.send(), rig.slot) == (None, "slot-b")
    rig.come_up()
    rig.boot()
    assert (rig.slot, rig.events()) == ("slot-b", [[UPDATED, 6, "done"]])
    assert "not newer" in rig.send()


def test_a_transfer_goes_on_after_a_restart():
    rig = Updating()
    assert rig.offer(0) == 1024
    rig.boot()
    assert rig.offer(0) == 1024
    raises(RestartError, rig.offer, 1024)


def test_an_update_that_does_not_come_up_is_rolled_back_and_not_tried_again():
    rig = Updating(interval_s=900)
    rig.send()
    assert "did not come up" in raises(RestartError, rig.run, 700, 10_000)
    rig.boot()
    assert (rig.slot, rig.events()) == ("slot-a", [[UPDATED, 6, "rolled back"]])
    assert "not newer" in rig.send()


def test_what_is_tampered_with_older_or_anothers_is_refused():
    rig = Updating()
    for options, reason in (
        ({"bundle": BUNDLE[:-1] + b"!"}, "not the one that was signed"),
        ({"signed": MANIFEST.replace(sha256(BUNDLE), bytes(32))}, "not signed"),
        ({"signed": manifest(Signer(KEY))}, "not signed"),
        ({"signed": manifest(device=bytes(8))}, "not an update for this device"),
        ({"signed": manifest(number=5)}, "not newer"),
        ({"signed": manifest(release=[0, 1, 9])}, "not newer"),
        ({"signed": manifest(size=10**7)}, "too large"),
        ({"signed": b"junk"}, "COSE"),
    ):
        assert reason in rig.send(**options)
    rig.boot()
    assert rig.slot == "slot-a"


def test_a_power_cut_at_any_write_leaves_a_working_device_with_its_journal_whole():
    rig = Updating()
    rig.run(20, 1000)
    before, base, cuts, slots = rig.records(), bytes(rig.flash.memory), 0, set()
    while True:
        rig.flash.memory[:] = base
        flash.mount(rig.flash, fresh=False)
        rig.broker.chain = []
        rig.boot()
        rig.flash.fuse.left = cuts
        try:
            rig.send()
            rig.come_up()
            break
        except PowerCut:
            cuts += 1
        flash.mount(rig.flash, fresh=False)
        rig.broker.reachable = False
        rig.boot()
        slots.add(rig.slot)
        after = rig.records()
        assert after[: len(before)] == before
        assert [fields[record.SEQUENCE] for fields in after] == list(range(len(after)))
    assert cuts > 50 and slots == {"slot-a", "slot-b"}, (cuts, slots)


def test_a_charger_is_not_updated_while_a_vehicle_is_plugged_in():
    class Charging(Updating):
        station = Station()

        def role_type(self, board, settings):
            return role.make(board, self.station, settings)

        def plug(self, level_mv):
            self.station.level_mv = level_mv
            for _ in range(40):
                self.station.tick(10)
                self.run(0.01, 10)

    rig = Charging(charger={"point": "office", "rating_ma": 16_000})
    rig.plug(9_000)
    assert (rig.send(), rig.slot) == (len(BUNDLE), "slot-a")
    rig.plug(12_000)
    assert (rig.send(), rig.slot) == (None, "slot-b")
