"""The firmware on the virtual board, reading pymodbus and P1 over pseudo-terminals."""

import asyncio
import json
import os
import random
import select
import struct
import subprocess
import termios
import threading
import time
import tty
from fractions import Fraction

import cbor2
import pytest
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

from gtime.common import micropython
from tests.support.firmware import Firmware

PATIENCE_S = 60


class Terminal:
    """A pseudo-terminal: the program under test opens `path`, and the test holds `end`."""

    def __init__(self):
        self.end, self.far = os.openpty()
        tty.setraw(self.far)
        self.path = os.ttyname(self.far)

    def read(self, wait_s):
        return os.read(self.end, 512) if select.select([self.end], [], [], wait_s)[0] else b""

    def close(self):
        if self.path:
            os.close(self.end)
            os.close(self.far)
            self.path = None


class Meter:
    def __init__(self, folder, sources):
        self.folder = folder
        settings = {
            "role": "meter",
            "board": {"type": "virtual", "journal_sectors": 20},
            "broker": {"host": "broker", "port": 1883, "username": "u", "password": "p"},
            "link_key": "00" * 32,
            "interval_s": 10,
            "points": [{"name": name, "source": source} for name, source in sources.items()],
        }
        (folder / "key").write_bytes(bytes(range(1, 33)))
        (folder / "settings.json").write_text(json.dumps(settings))
        self.process = subprocess.Popen(
            [*micropython.command(), "-c", OFFLINE, str(folder)],
            env=micropython.environment(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )

    def ask(self, **request):
        data = cbor2.dumps(request, canonical=True)
        self.process.stdin.write(len(data).to_bytes(4, "big") + data)
        self.process.stdin.flush()
        line = self.process.stdout.readline()
        assert line, self.process.stderr.read().decode()
        return json.loads(line)["registers"]

    def readings(self):
        """Return each point's last reading."""
        firmware = Firmware()
        sectors = f"__import__('core.files').files.FileSectors('{self.folder}/journal', 20)"
        held = firmware.eval(
            f"list(__import__('core.journal').journal.Journal({sectors}).payloads(0))"
        )
        firmware.process.communicate()
        return {fields[6]: fields for fields in (cbor2.loads(payload) for _, payload in held)}


# The firmware as it is launched, but with no network to reach for.
OFFLINE = f"""
from simulators.virtual import VirtualBoard
def refuse(*arguments):
    raise OSError(113)
VirtualBoard.connect = refuse
exec(open({str(micropython.FIRMWARE / "launch.py")!r}).read())
"""


@pytest.fixture
def terminal():
    made = []

    def make():
        made.append(Terminal())
        return made[-1]

    yield make
    for each in made:
        each.close()


@pytest.fixture
def start(tmp_path):
    meters = []

    def make(**sources):
        meters.append(Meter(tmp_path, sources))
        return meters[-1]

    yield make
    for meter in meters:
        meter.process.kill()
        meter.process.communicate()


def words(layout, *values):
    data = struct.pack(">" + layout, *values)
    return list(struct.unpack(f">{len(data) // 2}H", data))


def device(address, registers):
    """A device that has `registers` and no others, and follows changes to them."""

    async def refresh(function, first, asked, count, current, written):
        for register, values in registers.items():
            current[register - first : register - first + len(values)] = values

    blocks = [
        SimData(register, values=values, datatype=DataType.REGISTERS)
        for register, values in sorted(registers.items())
    ]
    return SimDevice(address, blocks, action=refresh)


@pytest.fixture
def serve(terminal):
    """Start pymodbus, and return a function that puts a request to it and returns the answer."""
    port = terminal()
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    servers = []

    async def listen(devices):
        servers.append(ModbusSerialServer(devices, port=port.path, baudrate=9600))
        await servers[0].serve_forever(background=True)

    def exchange(request):
        os.write(port.end, request)
        answer = port.read(PATIENCE_S)
        assert answer, f"pymodbus did not answer {request.hex()}"
        return answer

    def begin(*devices):
        asyncio.run_coroutine_threadsafe(listen(list(devices)), loop).result(PATIENCE_S)
        return exchange

    yield begin
    for server in servers:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(PATIENCE_S)
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


def test_two_meters_on_one_bus_are_followed_through_a_power_cut(terminal, serve, start):
    sdm630 = {
        0x00: words("6f", 230, 231, 232.5, 1, 2, 3),
        0x34: words("f", 1380.5),
        0x38: words("f", 1400),
        0x46: words("3f", 49.98, 5.120, 2),
    }
    own = {0x100: words("Ih", 70_000, -125)}
    exchange = serve(device(1, sdm630), device(7, own))
    port = terminal()
    modbus = {"type": "modbus", "poll_s": 1}
    own_map = {
        "import_mwh": {"register": 0x100, "table": "holding", "format": "uint32", "times": 1000},
        "power_mw": {"register": 0x102, "table": "holding", "format": "int16", "times": 100},
    }
    sources = {
        "house": {**modbus, "model": "sdm630", "wiring": {"device": port.path}},
        "pump": {**modbus, "map": own_map, "address": 7, "bus_of": "house"},
    }

    def run(meter, requests):
        """Virtual time stands still while pymodbus thinks."""
        while requests:
            registers = meter.ask(run_ms=100)
            if request := port.read(0.002):
                os.write(port.end, exchange(request))
                requests -= 1
        return registers

    meter = start(**sources)
    assert run(meter, 30) == {"house": [0, 0], "pump": [0, 0]}
    sdm630[0x46] = words("3f", 49.98, 5.129, 2.025)
    own[0x100] = words("Ih", 70_003, -125)
    assert run(meter, 110) == {"house": [9_000, 25_000], "pump": [3_000, 0]}
    meter.process.kill()
    meter.process.wait()
    readings = meter.readings()
    assert [readings[name][9] for name in sources] == [16, 16]
    assert readings["house"][10] == {
        1: [230_000, 231_000, 232_500],
        2: [1_000, 2_000, 3_000],
        3: 1_380_500,
        4: 1_400_000,
        5: 49_980,
    }
    assert readings["pump"][10] == {3: -12_500}

    own[0x100] = words("Ih", 70_050, -125)
    assert run(start(**sources), 40) == {"house": [9_000, 25_000], "pump": [50_000, 0]}


def test_floats_are_scaled_exactly():
    generator = random.Random(1)
    patterns = [0, 1, 0x80000000, 0x007FFFFF, 0x7F7FFFFF, 0x4B000000, 0x3F000000]
    patterns += [generator.randrange(0x30000000, 0x50000000) | n % 2 << 31 for n in range(500)]
    firmware = Firmware()
    scale = "__import__('meter.modbus').modbus.scale_float"
    found = firmware.eval(f"[{scale}(bits, 1000000) for bits in {patterns}]")
    firmware.process.communicate()
    for bits, value in zip(patterns, found, strict=True):
        exact = Fraction(struct.unpack(">f", bits.to_bytes(4, "big"))[0]) * 1_000_000
        assert abs(value - exact) <= Fraction(1, 2)


def test_port_may_come_late_and_be_plugged_in_again(tmp_path, terminal, start):
    link = tmp_path / "a port; $(with) 'odd' name"
    meter = start(house={"type": "p1", "dsmr": "3", "wiring": {"device": str(link)}})
    assert meter.ask(run_ms=100) == {"house": [0, 0]}
    wh = 100
    for _ in range(2):
        port = terminal()
        link.symlink_to(port.path)
        before = meter.ask()["house"][0]
        deadline = time.monotonic() + PATIENCE_S
        while meter.ask(run_ms=100)["house"][0] <= before:
            assert time.monotonic() < deadline
            wh += 1
            os.write(port.end, f"/KMP5\r\n\r\n1-0:1.8.1({wh}*Wh)\r\n!\r\n".encode())
            time.sleep(0.05)
        assert termios.tcgetattr(port.far)[4] == termios.B9600
        port.close()
        link.unlink()
        meter.ask(run_ms=100)


@pytest.mark.parametrize(
    ("baud", "problem"), [(9600, "is not a serial port"), (9601, "cannot run at 9601 baud")]
)
def test_unusable_port_stops_the_start(tmp_path, start, baud, problem):
    meter = start(house={"type": "p1", "baud": baud, "wiring": {"device": str(tmp_path / "key")}})
    assert meter.process.wait(PATIENCE_S) == 2
    assert f"points[0].source.wiring.device {problem}" in meter.process.stderr.read().decode()


def test_virtual_board_spreads_pulses_over_the_run(start):
    s0 = {"type": "s0", "pulses_per_kwh": 1000}
    meter = start(pump={**s0, "wiring": {"pin": 4}}, oven={**s0, "wiring": {"pin": 5}})
    meter.ask(pulses={4: 500, 5: 2}, run_ms=60_000)
    assert meter.ask(pulses={4: 1}) == {"pump": [501_000, 0], "oven": [2_000, 0]}
