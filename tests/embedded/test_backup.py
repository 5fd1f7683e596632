import subprocess
import sys
from pathlib import Path

import pytest

from gtime.ledger.archive import Archive
from gtime.stack.home import Home
from tests.support.installation import Installation
from tests.support.outsider import Device

SCRIPT = Path(__file__).parent.parent.parent / "deploy" / "backup.py"

pytestmark = pytest.mark.slow


def backup(*words, status=0):
    done = subprocess.run(
        [sys.executable, SCRIPT, *words], capture_output=True, text=True, check=False
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr


def test_a_backup_taken_while_running_brings_back_a_lost_home_and_database(embedded, tmp_path):
    device, copy, restored = Device(), tmp_path / "backup", Installation(tmp_path / "restored")
    with embedded.up().link(device) as link:
        backup("save", embedded.path, copy)
        link.send(*device.records(5))
        assert link.receipt(5) == (5, device.head)
    embedded.enrol(Device("later"))  # Cuts a block.
    backup("save", embedded.path, copy)
    assert {path.stat().st_mode & 0o777 for path in copy.rglob("*")} == {0o600, 0o700}
    readings = embedded.json("readings", "office")
    embedded.stop()

    backup("restore", copy, restored.path)
    assert len(readings) == 5
    assert restored.json("readings", "office") == readings
    assert restored.home.credentials() == embedded.home.credentials()

    assert "not empty" in backup("restore", copy, embedded.path, status=2)
    assert "no installation" in backup("restore", tmp_path / "nothing", tmp_path / "new", status=2)
    Home(tmp_path / "other").create()
    assert "another installation" in backup("save", tmp_path / "other", copy, status=2)
    Archive(embedded.home.archive).path(1).unlink()
    assert "gtime rebuild" in backup("save", embedded.path, copy, status=1)
    max(restored.home.archive.rglob("*.block")).unlink()
    assert "left as it is" in backup("save", restored.path, copy, status=1)
