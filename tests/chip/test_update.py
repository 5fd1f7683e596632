"""A board that the first release has flashed takes today's firmware over the air."""

import pytest

from gtime.fleet import bundle, hardware
from gtime.records.record import Event, Measure
from hil_tests.chip.charger import ChipCharger
from tests.chip.test_budgets import LARGEST as BUILDS
from tests.support.boards import case
from tests.support.installation import GTIME
from tests.support.released import check_out

BLOCK_BYTES = 4096
LARGEST = BUILDS["sampling charger"]


@pytest.fixture
def released(tmp_path):
    """Return the first release's command."""
    folder = check_out(tmp_path / "released")
    return ["env", f"PYTHONPATH={folder}", *GTIME]


def update(site):
    site.gtime("update", "bench", "--timeout", 900)
    assert [r.detail[2] for r in site.records if r.event == Event.UPDATED][-1] == "done"
    assert [r.sequence for r in site.records] == list(range(len(site.records)))
    registers = [r.import_mwh for r in site.records]
    assert registers == sorted(registers)
    assert Event.JOURNAL_LOST not in [r.event for r in site.records]


def test_a_meter_keeps_its_journal_registers_and_calibration(wired, released):
    settings = case("meter")
    # What calibrating found for sensors that lag by 3 degrees: the board's 2.25 are in it.
    settings["points"][0]["phases"][0]["phase_deg"] = 0.75
    site = wired(settings, release=released)
    site.load(10, 63)
    site.flash()
    before = site.readings(2)[1]
    site.upgrade()
    update(site)
    after = site.readings(2)[1]
    powers_w = [reading.detail[Measure.POWER_MW] / 1000 for reading in (before, after)]
    assert powers_w == pytest.approx([1150, 1150], rel=0.005)
    assert after.import_mwh > before.import_mwh > 0
    assert site.installation.json("audit")["ok"]


@pytest.mark.slow
def test_a_charger_whose_flash_is_all_but_full_is_updated(wired, released):
    site = wired(case("charger") | {"interval_s": 60}, release=released)
    ChipCharger(site)
    site.flash()
    site.gtime("update", "bench", "--timeout", 900)
    fill_journal(site)
    blocks, used = site.flash_blocks()
    assert blocks - used <= 4
    site.board.step(power=False)
    site.board.step(power=True)
    site.readings(1)
    site.upgrade()
    update(site)
    update(site)
    blocks, used = site.flash_blocks()
    print("blocks in use", used, "of", blocks)
    assert used + room_to_grow(site.settings) <= blocks


def test_a_full_journal_leaves_room_for_firmware_a_quarter_larger(wired):
    """On littlefs itself, with the largest firmware in both slots and a third copy on its way."""
    site = wired(LARGEST)
    ChipCharger(site)
    site.flash()
    site.flash()
    fill_journal(site)
    blocks, used = site.flash_blocks()
    print("blocks in use", used, "of", blocks, "to grow", room_to_grow(LARGEST))
    assert used + room_to_grow(LARGEST) <= blocks


def fill_journal(site):
    """Make the sectors that it has not yet made, as months of use would."""
    site.flash_blocks()
    site.board.type(
        b"for n in range(52): 0 if '%03d' % n in os.listdir('sectors') else "
        b"(f := open('sectors/%03d' % n, 'wb')).write(os.urandom(16) + b'\\xff' * 4080) "
        b"and f.close()\r\r"
    )
    site.board.type(b"print(sum(os.stat('sectors/' + n)[6] for n in os.listdir('sectors')))\r")
    site.until(lambda: b"%d" % (52 * BLOCK_BYTES) in site.board.console, 60)


def room_to_grow(settings):
    """Return the blocks for a bundle on its way in, and for all three copies a quarter larger."""
    contents = bundle.build("pico_w", hardware.complete(settings, "pico_w", "save"))
    copy_blocks = sum(-(-len(data) // (BLOCK_BYTES - 4)) for data in contents.values())
    return copy_blocks + 3 * -(-copy_blocks // 4)
