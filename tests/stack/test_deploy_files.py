"""What can be checked of the compose file and the units without running them."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from gtime.dashboards import export
from gtime.dashboards.source import Source

ROOT = Path(__file__).parent.parent.parent
DEPLOY = ROOT / "deploy"


def test_compose_mounts_files_that_exist_and_opens_only_the_tls_port(tmp_path):
    export.write(tmp_path / "grafana", Source("database:5432", "reader", "UTC"), "word")
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    services = compose["services"].values()
    ports = [port for service in services for port in service["ports"]]
    assert [port for port in ports if not port.startswith("127.0.0.1:")] == ["8883:8883"]
    listeners = re.findall("(?m)^listener (.*)", (DEPLOY / "mosquitto/mosquitto.conf").read_text())
    assert listeners == ["8883"]
    for source in (volume.partition(":")[0] for one in services for volume in one["volumes"]):
        if source.startswith("."):
            assert (DEPLOY / source).is_file() or (tmp_path / source).is_dir()
        else:
            assert source in (*compose["volumes"], "/var/lib/mosquitto/gtime")
    (secrets,) = compose["services"]["grafana"]["env_file"]
    assert (tmp_path / secrets["path"]).read_text() == "GTIME_READER_PASSWORD=word\n"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_finds_nothing_wrong_with_the_units(tmp_path):
    for unit in (DEPLOY / "systemd").iterdir():
        text = unit.read_text().replace("/opt/gtime/bin", str(Path(sys.executable).parent))
        (tmp_path / unit.name).write_text(text)
    done = subprocess.run(
        ["systemd-analyze", "verify", *tmp_path.iterdir()],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert "gtime" not in done.stderr
