import flash
from flash import PowerCut, RamSectors
from rig import Board, Rig, amperes, near, volts

from core import files, record
from core.digest import sha256
from core.journal import Journal


def payload(number):
    return b"record %d " % number * 24


def add(journal, count=1):
    for _ in range(count):
        while journal.tidy():
            pass
        assert journal.has_room()
        journal.append(payload(journal.next_sequence), {"n": journal.next_sequence})


def assert_whole(journal, first=0):
    end = journal.next_sequence
    assert list(journal.payloads(first)) == [(n, payload(n)) for n in range(first, end)]
    assert (journal.head, journal.state) == (sha256(payload(end - 1)), {"n": end - 1})


def test_the_ring_overwrites_only_what_is_receipted():
    sectors = RamSectors()
    journal = Journal(sectors)
    for _ in range(60):
        add(journal, 10)
        journal.receipted = max(journal.next_sequence - 15, 0)
    reopened = Journal(sectors)
    assert_whole(reopened, 560)
    assert reopened.receipted == 575
    assert min(sectors.erases) >= max(sectors.erases) - 1 > 0


def test_a_cut_at_any_byte_leaves_the_old_state_or_the_new():
    for before in (3, 16, 17, 18):  # Inside a sector, and around the start of the next
        base = RamSectors()
        add(Journal(base), before)
        outcomes = set()
        for byte in range(360):
            sectors = base.copy()
            journal = Journal(sectors)
            sectors.fuse.left = byte
            try:
                add(journal)
            except PowerCut:
                pass
            sectors.fuse.restore()
            journal = Journal(sectors)
            outcomes.add(journal.next_sequence)
            assert_whole(journal)
            add(journal, 2)
            assert_whole(Journal(sectors))
        assert outcomes == {before, before + 1}


def test_a_cut_at_any_write_of_littlefs_keeps_every_finished_record():
    assert cut_power_at_every_write() > 300


def cut_power_at_every_write():
    """Return the number of cuts survived. The fault campaign runs this too."""

    def write_some(journal):
        for _ in range(20):
            journal.receipted = journal.next_sequence - 5
            add(journal)

    device = flash.mount(flash.BlockDevice(24))
    journal = Journal(files.FileSectors("/flash/journal", 12))
    add(journal, 6)
    for _ in range(4):
        write_some(journal)
    base, cuts = bytes(device.memory), 0
    while True:
        device.memory[:] = base
        flash.mount(device, fresh=False)
        journal = Journal(files.FileSectors("/flash/journal", 12))
        device.fuse.left = cuts
        try:
            write_some(journal)
            break
        except PowerCut:
            cuts += 1
        flash.mount(device, fresh=False)
        after = Journal(files.FileSectors("/flash/journal", 12))
        assert after.next_sequence - journal.next_sequence in (0, 1)
        add(after)
        assert_whole(after, journal.receipted)
    return cuts


def test_a_write_that_fails_never_puts_two_payloads_under_one_number():
    for byte in range(0, 300, 3):
        sectors = RamSectors()
        sectors.failure = OSError
        journal = Journal(sectors)
        add(journal, 3)
        sectors.fuse.left = byte
        try:
            journal.append(b"never sent" * 2, {"n": -1})
            continue
        except OSError:
            sectors.fuse.restore()
        add(journal, 2)
        assert_whole(journal)
        assert_whole(Journal(sectors))


def test_damage_anywhere_costs_at_most_the_record_it_hits():
    base = RamSectors()
    add(Journal(base), 22)
    for slot in (0, 1):
        for at in range(0, len(base.data[slot]) - (300 if slot else 0), 29):
            sectors = base.copy()
            data = sectors.data[slot]
            sectors.data[slot] = data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]
            journal = Journal(sectors)
            held = list(journal.payloads(0))
            assert len(held) >= 21
            assert all(content == payload(number) for number, content in held)
            assert (journal.next_sequence, journal.head) == (22, sha256(payload(21)))


def test_a_lost_journal_is_reported_not_passed_over():
    for wreck in (b"", b"\x55" * 4096):
        rig = Rig()
        rig.measure(volts(), amperes(10))
        rig.board.sectors.data = [wreck] * rig.board.sectors.count
        rig.boot()
        assert rig.events() == [[record.JOURNAL_LOST]]
        assert rig.records()[0][record.QUALITY] == record.RESTARTED
        assert rig.measure(volts(), amperes(10))[record.ENERGY][0] > 0


def test_registers_come_back_no_lower_than_any_record():
    rig = Rig()
    published = rig.measure(volts(), amperes(10))[record.ENERGY]
    rig.run(3)
    rig.boot()
    assert rig.readings()[-1][record.ENERGY] == published
    assert rig.readings()[-1][record.QUALITY] == record.RESTARTED


def test_an_idle_day_writes_nothing_but_its_readings():
    rig = Rig(interval_s=3600)
    before = rig.board.sectors.appends
    rig.run(86_400, 60_000)
    assert rig.board.sectors.appends - before == 24


def test_saves_are_bounded_by_energy_and_by_time():
    for current, saves, most_lost_s in ((30, 6, 300), (0.5, 2, 900)):
        rig = Rig(interval_s=86_400)
        before = rig.board.sectors.appends
        rig.board.play(volts(), amperes(current))
        rig.run(2_000, 1000)
        assert rig.board.sectors.appends - before == saves
        counted = rig.registers()[0]
        rig.boot()
        assert 0 < counted - rig.registers()[0] <= 230_000 * current * most_lost_s / 3600


def test_littlefs_spreads_a_day_over_its_blocks():
    board = Board()
    key = files.read("/flash/key")
    device = flash.mount(flash.BlockDevice(256))
    files.write("/flash/key", key)
    board.sectors = files.FileSectors("/flash/journal", 200)
    rig = Rig(board=board, interval_s=900)
    registers = rig.role._metering.points[0].registers
    for _ in range(1440):
        registers.import_mwh += 100_000
        rig.run(60, 60_000)
    assert sum(device.erases) < 330
    assert max(device.erases) <= 8


def test_a_full_journal_pauses_readings_and_goes_on_counting():
    rig = Rig(board=Board(sectors=RamSectors(12)), interval_s=1)
    rig.board.play(volts(), amperes(30))
    rig.run(400, 1000)
    held = rig.records()
    assert rig.events() == [[record.JOURNAL_FULL]]
    assert held[-1][record.KIND] == record.EVENT
    registers = rig.role._metering.points[0].registers
    rig.board.wave = None
    for _ in range(600):  # Enough saves to go round the spare sectors several times
        registers.import_mwh += 1_000_000
        rig.run(300, 300_000)
    rig.boot()
    near(rig.registers()[0], 600_000_000 + 6_900_000 * 400 / 3600, 0.0001)
    assert rig.records() == held
    rig.broker.reachable = True
    rig.run(70, 1000)
    assert len(rig.broker.chain) == rig.role.status()["next_sequence"] > len(held)


def test_a_failing_flash_stops_neither_metering_nor_later_records():
    rig = Rig(interval_s=1)
    sectors = rig.board.sectors
    sectors.failure, sectors.fuse.left = OSError, 0
    rig.board.play(volts(), amperes(10))
    rig.run(100, 1000)
    sectors.fuse.restore()
    rig.run(1)
    near(rig.readings()[-1][record.ENERGY][0], 2_300_000 * 101 / 3600)
    assert [fields[record.SEQUENCE] for fields in rig.records()] == [0, 1]
