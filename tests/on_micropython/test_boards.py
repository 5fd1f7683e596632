import os
import socket

import fake_port
import flash
from fake_port import World, sine
from rig import KEY, LINK_KEY, START_S, near, phase, raises

import launch
from core import cbor, files, record
from core.record import DETAIL, QUALITY
from core.settings import Section, SettingsError
from meter.point import OBSERVED_PERMILLE, POWER_MW

PINS = {"esp32": (34, 35), "esp32_s3": (4, 5), "esp32_c3": (0, 1)}
STATION = {
    "pilot_high": 2,
    "pilot_low": 3,
    "proximity": 4,
    "pilot_pwm": 13,
    "coil": 14,
    "pulse": 21,
}
STATION.update({"self_test": 22, "lock": 2, "residual_current": 26, "contactor": 27, "reset": 4})
CONVERTER = {"bus": 2, "sck": 18, "mosi": 19, "miso": 16, "cs": 17}


class Device:
    """A real board module and role, over a fake port. Nothing answers on its network."""

    def __init__(self, name, pins=None, charger=None, **board):
        device = flash.mount(flash.BlockDevice(64))
        files.write("/flash/key", KEY)
        self.world = World(name, device)
        self.world.reachable = False
        self.pins = pins or PINS[name]
        board.update(type=name, channels=[{"pin": pin} for pin in self.pins], journal_sectors=12)
        values = {
            "role": "save" if charger else "meter",
            "board": board,
            "wifi": {"ssid": "home", "password": "secret"},
            "link_key": LINK_KEY.hex(),
            "broker": {"host": "127.0.0.1", "port": 1, "username": "u", "password": "p"},
            "interval_s": 2,
            "points": [{"name": "office", "phases": [phase()]}],
            "charger": charger,
        }
        self.board = launch.make_board("/flash", values)
        self.load(10)
        self.role = launch.make_role(self.board, values)

    def load(self, amperes, lag_deg=0):
        for pin, share, lag in zip(self.pins, (230 / 900, amperes / 100), (0, lag_deg)):
            low_v, span_v = (level_mv / 1000 for level_mv in self.board.range_mv(pin))
            self.world.signals[pin] = sine(low_v + span_v / 2, share * span_v, lag)

    def run(self, seconds):
        end_us = self.world.now_us + seconds * 1_000_000
        while self.world.now_us < end_us:
            self.board.conclude(self.board.prepare(self.role), self.role.step())
            self.world.spend(200)
        held = [cbor.decode(payload) for _, payload in self.role._device.journal.payloads(0)]
        return [fields for fields in held if fields[record.KIND] == record.READING][-1]


def test_each_board_measures_and_says_how_much_it_saw():
    for name in PINS:
        device = Device(name)
        reading = device.run(4.3)
        near(reading[DETAIL][POWER_MW], 2_300_000, 0.01)
        near(reading[record.ENERGY][0], 2_300_000 * 4 / 3600, 0.05)
        assert reading[record.MAC] == b"\x02fake!"
        assert reading[QUALITY] == record.SAMPLED_WITH_GAPS
        assert 400 < reading[DETAIL][OBSERVED_PERMILLE] < 670, reading


def test_channels_that_are_read_in_turn_need_no_calibration():
    for pins, board in (((34, 35), {}), ((0, 1), {"mcp3208": CONVERTER})):
        device = Device("esp32", pins, **board)
        for lag_deg in (60, -60):
            device.load(10, lag_deg)
            near(device.run(4.2)[DETAIL][POWER_MW], 1_150_000, 0.005)


def test_a_board_that_cannot_keep_up_says_so():
    device, said = Device("esp32"), []
    device.board.converter._log = said.append
    fake_port.CONVERSION_US = 2_000
    device.run(6)
    assert len(said) == 1 and "cannot keep up" in said[0]


def test_a_step_straight_after_a_burst_or_minutes_later_does_not_wait():
    device = Device("esp32")
    for pause_us in (60_000, 0, 0, 100, 600_000_000, 0):
        device.world.now_us += pause_us
        began_us = device.world.now_us
        device.role.step()
        assert device.world.now_us - began_us < 110_000


def test_the_esp32_is_linear_within_its_range_and_flagged_beyond():
    device = Device("esp32")
    for amperes in (5, 30):
        device.load(amperes)
        near(device.run(4.2)[DETAIL][POWER_MW], 230_000 * amperes, 0.005)
    device.world.signals[35] = sine(1.65, 1.2 / 1.414)
    assert device.run(4.2)[QUALITY] & record.SENSOR_FAULT


def test_adc2_pins_are_refused_and_the_usable_ones_named():
    for pin in (0, 2, 4, 12, 13, 14, 15, 25, 26, 27):
        message = raises(SettingsError, Device, "esp32", (34, pin))
        assert "ADC2" in message and "32, 33, 34, 35, 36, 37, 38, 39" in message
    assert "ADC2" in raises(SettingsError, Device, "esp32_s3", (4, 11))
    assert "already used" in raises(SettingsError, Device, "esp32", (34, 34))


def test_a_read_that_fails_is_missing_data():
    device = Device("esp32")
    device.world.adc_fails = True
    reading = device.run(6.2)
    assert reading[QUALITY] & record.SENSOR_FAULT
    assert (DETAIL in reading, reading[record.ENERGY]) == (False, [0, 0])


def test_wifi_is_rejoined_and_the_led_blinks_meanwhile():
    device = Device("esp32", led=2)
    seen = set()
    for _ in range(4):
        device.run(0.3)
        seen.add(device.world.levels.get(2))
    assert {0, 1} <= seen and device.world.joins == 1
    device.world.reachable = True
    assert not device.board.keep_link(29_000, True)
    assert not device.board.keep_link(31_000, False) and device.world.joins == 1
    device.board.keep_link(31_000, True)
    assert device.board.keep_link(31_001, True)


def test_the_ports_clock_is_set_in_its_own_epoch():
    device = Device("esp32")
    device.board.take_time(START_S * 1000)
    assert device.world.date == (2026, 9, 21, 0, 14, 15, 0, 0)
    assert device.board.time_reply() == START_S * 1000


def test_a_charger_closes_and_opens_through_real_drivers():
    settings = {"point": "office", "rating_ma": 32_000}
    device = Device("esp32", (0, 1), settings, mcp3208=CONVERTER, station=STATION)
    world, station, pilot = device.world, device.board.station, [6]
    assert world.pulled_up == {STATION[name] for name in ("residual_current", "contactor", "reset")}
    world.signals[2] = lambda t: pilot[0] * 3.3 / 14
    world.signals[3] = lambda t: 12 * 3.3 / 14
    world.signals[4] = lambda t: 3.3 * 680 / 1680
    # The sensor and the contactor follow their drives.
    station._tripped, station._closed = lambda: world.levels[22], lambda: world.levels[14]
    device.run(3)
    assert (world.levels[14], world.levels[2], world.duties[13]) == (1, 1, 21_842)
    pilot[0] = 9
    device.run(0.03)
    assert (world.levels[14], device.role._pilot.stalls) == (0, 0)
    device.board.stop()
    assert world.duties[13] == 65_535


def test_a_serial_port_is_framed_and_pulled_up():
    device = Device("esp32")
    world = device.world
    port = device.board.open_serial(Section({"uart": 2, "rx": 16}), 9600, "7E1", True)
    assert port.readinto(bytearray(8)) is None
    assert [world.uart[key] for key in ("bits", "parity", "stop", "invert")] == [7, 0, 1, 4]
    assert world.pulled_up == {16}


def pulse_input():
    """Return a reader, and what plays levels and pauses while the handler keeps up or is late."""
    device = Device("esp32")
    world, count = device.world, device.board.count_pulses(Section({"pin": 39}), 20)

    def play(steps, late=False):
        for level, pause_ms in steps:
            world.levels[39] = world.levels[39] if level is None else level
            if level is not None and not late:
                world.handlers[39]()
            world.sleep_ms(pause_ms)
        for _ in steps if late else ():
            world.handlers[39]()
        return count()

    return play


def test_bounces_are_no_pulses_however_seldom_the_count_is_read():
    play = pulse_input()
    for pulses, bounces in enumerate((0, 3, 1, 0, 2), 1):
        fall, rise = [(0, 1), (1, 1)] * bounces, [(1, 1), (0, 1)] * bounces
        assert play(fall + [(0, 40)]) == pulses
        assert play(rise + [(1, 100)]) == pulses


def test_pulses_during_an_erase_or_a_handshake_are_counted_and_a_glitch_is_not():
    play, pulse = pulse_input(), [(0, 30), (1, 70)]
    assert [play(pulse) for _ in range(20)][-1] == 20
    assert play([(0, 30), (1, 15)], late=True) == 21
    assert play(pulse * 3 + [(0, 900)], late=True) == 25
    assert play([(1, 900)], late=True) == 25
    assert play([(0, 0), (1, 1)], late=True) == 25
    assert play([(None, 25)]) == 25
    assert play([(None, 100)]) == 25


def test_only_a_sound_time_reply_is_believed():
    from boards.ntp import unix_ms

    def reply(
        lead=0x24, stratum=2, origin=b"8 bytes!", seconds=START_S + 2_208_988_800, part=1 << 31
    ):
        return (
            bytes([lead, stratum])
            + bytes(22)
            + origin
            + bytes(8)
            + seconds.to_bytes(4, "big")
            + part.to_bytes(4, "big")
        )

    assert unix_ms(reply(), b"8 bytes!") == START_S * 1000 + 500
    assert unix_ms(reply(seconds=1), b"8 bytes!") == 2_085_978_497_500
    for bad in (
        reply(0xE4),
        reply(0x23),
        reply(stratum=0),
        reply(origin=bytes(8)),
        reply(seconds=0, part=0),
        reply()[:47],
    ):
        assert unix_ms(bad, b"8 bytes!") is None


def test_a_name_is_looked_up_without_waiting_and_only_a_sound_answer_is_taken():
    from boards.dns import Name, address_in

    server = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for port in range(20_000 + os.urandom(1)[0] * 40, 32_000):
        try:
            server.bind(socket.getaddrinfo("127.0.0.1", port)[0][-1])
            break
        except OSError:
            continue
    name = Name("broker.example", os.urandom, lambda: ("127.0.0.1", port))
    for now_ms in (0, 1):
        name.poll(now_ms)
    assert name.address is None
    query, sender = server.recvfrom(512)
    assert query[12:] == b"\x06broker\x07example\x00\x00\x01\x00\x01"
    alias = b"\xc0\x0c\x00\x05\x00\x01\x00\x00\x00\x3c\x00\x04\x01a\xc0\x13"
    address = b"\x01a\xc0\x13\x00\x01\x00\x01\x00\x00\x00\x3c\x00\x04\x7f\x00\x00\x09"
    reply = query[:2] + b"\x81\x80\x00\x01\x00\x02" + query[8:] + alias + address
    server.sendto(reply, sender)
    for now_ms in (2, 700_000, 700_001):  # The later ones ask again, and get no answer.
        name.poll(now_ms)
        assert name.address == "127.0.0.9"
    others = [bytes([reply[0] ^ 1]) + reply[1:], reply[:3] + b"\x83" + reply[4:], query]
    for bad in others + [reply[:size] for size in range(len(reply))]:
        assert address_in(bad, query) is None
