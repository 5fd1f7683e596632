import subprocess
import sys
from functools import partial

import pytest

from gtime.ledger.archive import Archive
from gtime.stack.home import Home
from tests.support.installation import Installation, gtime
from tests.support.outsider import Device
from tests.support.released import PROJECT, RELEASED

pytestmark = pytest.mark.slow


def by_command(action, source, target, status=0):
    words = (source, "backup", target) if action == "save" else (target, "restore", source)
    return gtime("--home", *words, status=status).stderr


def by_script(script, *words, status=0):
    done = subprocess.run(
        [sys.executable, script, *words], capture_output=True, text=True, check=False
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done.stderr


@pytest.mark.parametrize(
    "backup",
    [by_command, partial(by_script, RELEASED / "backup.py")],
    ids=["by the commands", "by the released script"],
)
def test_a_backup_taken_while_running_brings_back_a_lost_home_and_database(
    backup, embedded, tmp_path
):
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
    (tmp_path / "nothing").mkdir()
    assert "no installation" in backup("restore", tmp_path / "nothing", tmp_path / "new", status=2)
    Home(tmp_path / "other").create()
    assert "another installation" in backup("save", tmp_path / "other", copy, status=2)
    Archive(embedded.home.archive).path(1).unlink()
    assert "gtime rebuild" in backup("save", embedded.path, copy, status=1)
    max(restored.home.archive.rglob("*.block")).unlink()
    assert "left as it is" in backup("save", restored.path, copy, status=1)


def test_the_released_units_command_still_saves_and_restores(embedded, tmp_path):
    embedded.enrol(Device())
    for words in (
        ("save", embedded.path, tmp_path / "copy"),
        ("restore", tmp_path / "copy", tmp_path / "new"),
    ):
        by_script(PROJECT / "deploy" / "backup.py", *words)
    assert Installation(tmp_path / "new").json("device", "list") == embedded.json("device", "list")
