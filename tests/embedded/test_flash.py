"""`gtime flash` for a Raspberry Pi, over a fake sysfs and systemctl, and its refusals."""

import json
import os
import shlex
import socket
import subprocess
import threading
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest

from gtime.errors import InputError
from gtime.fleet import bundle, hardware, images, provisioning, targets
from tests.support.installation import gtime
from tests.support.servers import eventually


class Systemd(threading.Thread):
    """Runs the unit's command once `systemctl restart` has been called, and whenever it ends."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.stopping, self.process = folder, threading.Event(), None
        (folder / "systemctl").write_text(f'#!/bin/sh\necho "$@" >> {folder}/calls\n')
        (folder / "systemctl").chmod(0o755)

    def run(self):
        while not self.stopping.wait(0.1):
            started = (self.folder / "calls").exists() and "restart" in (
                self.folder / "calls"
            ).read_text()
            if started and (self.process is None or self.process.poll() is not None):
                (unit,) = self.folder.glob("*.service")
                command = shlex.split(
                    unit.read_text().partition("ExecStart=")[2].partition("\n")[0]
                )
                self.process = subprocess.Popen(
                    command, env={"GTIME_SYSFS": str(self.folder / "sys")}, cwd="/", umask=0o077
                )
        if self.process:
            with self.process:
                self.process.kill()


@pytest.fixture
def pi(tmp_path, monkeypatch):
    converter = tmp_path / "sys/bus/iio/devices/iio:device0"
    gpio, pwm = tmp_path / "sys/class/gpio", tmp_path / "sys/class/pwm/pwmchip0/pwm0"
    contents = {
        converter / "name": "mcp3208",
        gpio / "gpiochip512/label": "pinctrl-bcm2711",
        gpio / "gpiochip512/base": "512",
        pwm / "enable": "0",
    }
    contents |= {converter / f"in_voltage{channel}_raw": "2048" for channel in range(8)}
    contents |= {gpio / f"gpio{512 + pin}/value": "0" for pin in range(28)}
    for path, text in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    systemd = Systemd(tmp_path)
    systemd.start()
    yield ("flash", "--board", "raspberry_pi", "--port", tmp_path / "device", "--units", tmp_path)
    systemd.stopping.set()
    systemd.join()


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
def test_a_pi_is_installed_as_a_charger_dated_by_ntp_and_updated(embedded, pi, time_port, tmp_path):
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
    assert (tmp_path / "sys/class/pwm/pwmchip0/pwm0/duty_cycle").read_text() == "1000000"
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
        provisioning.installed_settings(board)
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


def test_two_slots_an_update_and_the_journal_fit_a_pico_w(firmware):
    journal = firmware.eval(
        "__import__('boards.profiles').profiles.PROFILES['pico_w']['journal_sectors']"
    )
    contents = bundle.build("pico_w", {"role": "save"})
    slot_blocks = sum(-(-len(data) // 4080) for data in contents.values() if len(data) > 512) + 10
    assert 2 * slot_blocks + len(bundle.pack(contents)) // 4080 + 1 + journal + 12 <= 848 // 4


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
