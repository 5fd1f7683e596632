"""`gtime flash` for a Raspberry Pi, over a fake sysfs and systemctl, and its refusals."""

import json
import os
import socket
import subprocess
import threading
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest

from gtime.errors import InputError
from gtime.fleet import hardware, images, provisioning, targets
from tests.support import pi as system
from tests.support.installation import gtime
from tests.support.servers import eventually


class Systemd(threading.Thread):
    """Runs the unit's command once `systemctl restart` has been called, and whenever it ends."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.stopping, self.process = folder, threading.Event(), None
        system.make_commands(folder)

    def run(self):
        while not self.stopping.wait(0.1):
            command = system.started_command(self.folder)
            if command and (self.process is None or self.process.poll() is not None):
                names = {"GTIME_SYSFS": "sys", "NOTIFY_SOCKET": "notify", "PATH": ""}
                environment = {name: self.folder / path for name, path in names.items()}
                self.process = subprocess.Popen(command, env=environment, cwd="/", umask=0o077)
        if self.process:
            with self.process:
                self.process.kill()


@pytest.fixture
def pi(tmp_path, monkeypatch):
    system.make_sysfs(tmp_path / "sys", system.PI_5, pwm_chip=2)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    systemd = Systemd(tmp_path)
    systemd.start()
    yield ("flash", "--board", "raspberry_pi", "--port", tmp_path / "device", "--units", tmp_path)
    systemd.stopping.set()
    systemd.join()


@pytest.fixture
def watchdog(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(tmp_path / "notify"))
        listener.settimeout(10)
        yield listener


@pytest.fixture
def time_port():
    def serve():
        while not stop.is_set():
            with suppress(TimeoutError):
                request, sender = server.recvfrom(64)
                now = int((time.time() + 2_208_988_800) * 2**32).to_bytes(8)
                server.sendto(b"\x24\x02" + bytes(22) + request[40:48] + now + now, sender)

    stop = threading.Event()
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(0.1)
        thread = threading.Thread(target=serve)
        thread.start()
        yield server.getsockname()[1]
        stop.set()
        thread.join()


@pytest.mark.slow
def test_a_pi_5_is_installed_as_a_charger_dated_by_ntp_watched_and_updated(
    embedded, pi, time_port, watchdog, tmp_path
):
    station = {
        "pilot_high": 2,
        "pilot_low": 3,
        "pilot_pwm": 18,
        "coil": 5,
        "pulse": 6,
        "self_test": 16,
    }
    station |= {"residual_current": 17, "contactor": 20, "reset": 21}
    phase = {
        "voltage_channel": 0,
        "voltage_span_mv": 900_000,
        "current_channel": 1,
        "clamp": "SCT-013-050",
    }
    settings = {
        "board": {
            "channels": [{"pin": 0}, {"pin": 1}],
            "station": station,
            "time_server": "127.0.0.1",
            "time_port": time_port,
        },
        "points": [{"name": "garage", "phases": [phase]}],
        "charger": {"point": "garage", "rating_ma": 16_000, "cable_ma": 16_000},
    }
    (tmp_path / "sys/bus/iio/devices/iio:device0/in_voltage2_raw").write_text("3511\n")  # 12 V
    path = tmp_path / "charger.json"
    path.write_text(json.dumps(settings), "utf-8-sig")
    embedded.up().run(*pi, "--role", "save", "--settings", path, "--name", "pi")
    assert "enable gtime-device.service" in (tmp_path / "calls").read_text()
    assert "set 17 pu" in (tmp_path / "calls").read_text()
    assert (tmp_path / "sys/class/pwm/pwmchip2/pwm2/duty_cycle").read_text() == "1000000"
    assert "WatchdogSec=60" in (tmp_path / "gtime-device.service").read_text()
    assert watchdog.recv(64) == b"WATCHDOG=1"
    assert not any(file.stat().st_mode & 0o077 for file in (tmp_path / "device").rglob("*"))
    path.write_text(json.dumps(settings | {"interval_s": 1}))
    embedded.run("update", "pi", "--settings", path)
    assert json.loads((tmp_path / "device/boot.json").read_text())["slot"] == "slot-b"
    eventually(lambda: sum(r["billable"] for r in embedded.json("readings", "garage")) >= 3)
    assert embedded.json("readings", "garage")[-1]["time"] == pytest.approx(time.time(), abs=30)
    assert embedded.json("audit")["ok"]


@pytest.mark.slow
def test_a_pi_is_installed_as_a_miner(embedded, pi):
    embedded.up().run(*pi, "--role", "miner", "--name", "town hall")
    assert embedded.json("status")["miners"][0]["sealed_blocks"] == 2
    assert "takes no updates" in embedded.run("update", "town hall", status=2).stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--board esp32 --pin 26", "26 is on ADC2, which Wi-Fi takes over; use 32, 33"),
        ("--board pico_w --pin 5", "5 is no analog pin of pico_w"),
        ("--board pico_w --clamp sct-013-000", "needs a burden resistor"),
        ("--board pico_w --clamp other", "is unknown"),
        ("--board pico_w --role miner", "needs --board raspberry_pi"),
        ("--board arduino", "invalid choice"),
    ],
)
def test_a_wrong_pin_clamp_or_board_is_named_before_anything_is_touched(tmp_path, words, message):
    done = gtime(
        "--home", tmp_path, "flash", "--port", "none", "--point", "p", *words.split(), status=2
    )
    assert message in done.stderr


def test_a_wrong_port_is_named(tmp_path):
    far, near = os.openpty()
    for port, message in (
        (tmp_path / "absent", "is no serial port"),
        (os.ttyname(near), "No MicroPython answers"),
    ):
        with (
            pytest.raises(InputError, match=message),
            targets.open_target("pico_w", str(port), tmp_path, 0),
        ):
            pass
    os.close(far)
    os.close(near)


@pytest.mark.parametrize("boot", [b"", b"\xff{", b"[1]", b'{"slot": "slot-a"}'])
def test_a_board_with_damaged_files_is_flashed_as_a_new_one(boot):
    held = {"boot.json": boot}
    board = SimpleNamespace(read=held.get, write=held.__setitem__, clear=lambda slot: None)
    with pytest.raises(InputError, match="--point or --settings"):
        provisioning.settle_settings(board, None)
    slot = provisioning.copy(board, {"launch.mpy": b"code"}, lambda *_: None)
    assert held[f"{slot}/launch.mpy"] == b"code"


def test_an_image_must_suit_the_board_and_a_uf2_goes_to_the_drive(tmp_path):
    image, drive = tmp_path / "micropython.uf2", tmp_path / "drive"
    image.write_bytes(b"UF2\n" + bytes(508))
    drive.mkdir()
    for board, message in (("esp32", "no ESP32 image"), ("pico_w", "BOOTSEL")):
        with pytest.raises(InputError, match=message):
            images.write(board, "none", image, drive)
    (drive / "INFO_UF2.TXT").touch()
    images.write("pico_w", "none", image, drive)
    assert (drive / image.name).read_bytes() == image.read_bytes()


def test_a_clamps_span_follows_from_its_burden_and_the_boards_range():
    settings = hardware.simple_meter("esp32", "p", "sct-013-000", 33, None, 230)
    (phase,) = hardware.complete(settings, "esp32", "meter")["points"][0]["phases"]
    assert phase["current_span_ma"] == round(2300 / 33 * 2000)


@pytest.mark.parametrize(
    ("phase", "message"),
    [
        ({"clamp": "sct-013-000", "burden_ohm": "33"}, "needs a burden resistor"),
        ({"clamp": 30}, "is unknown"),
    ],
)
def test_a_clamp_of_the_wrong_type_in_a_settings_file_is_named(phase, message):
    with pytest.raises(InputError, match=message):
        hardware.complete({"points": [{"phases": [phase]}]}, "esp32", "meter")
