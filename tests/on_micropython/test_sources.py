"""Points that copy another meter: P1, Modbus RTU and S0."""

import struct

import rig
from rig import START_S, Rig, amperes, near, phase, raises, volts

from core import record
from core.record import COPIED, DETAIL, QUALITY, RESTARTED, SENSOR_FAULT
from core.settings import Section, SettingsError
from meter.crc import crc16
from meter.modbus import Value
from meter.point import APPARENT_MVA, CURRENT_MA, FREQUENCY_MHZ, POWER_MW, VOLTAGE_MV

P1 = {"type": "p1", "wiring": {"port": 1}}
SDM120 = {"type": "modbus", "model": "sdm120", "poll_s": 2, "wiring": {"port": 1}}
S0 = {"type": "s0", "pulses_per_kwh": 1000, "wiring": {"pin": 4}}


class Line:
    """A serial line with Modbus meters on it, which hands over `chunk` bytes a call."""

    def __init__(self):
        self.incoming = self.request = b""
        self.chunk = 256
        self.broken = False
        self.meters, self.requests = {}, []
        self.spoil = lambda answer: answer

    def readinto(self, buffer):
        if self.broken:
            raise OSError(5)
        size = min(len(buffer), self.chunk, len(self.incoming))
        buffer[:size], self.incoming = self.incoming[:size], self.incoming[size:]
        return size or None

    def write(self, data):
        if self.broken:
            raise OSError(5)
        self.request += data[: self.chunk]
        if len(self.request) == 8:
            self.requests.append(self.request)
            self._answer(*struct.unpack(">BBHH", self.request[:6]))
            self.request = b""
        return min(len(data), self.chunk)

    def _answer(self, address, function, start, count):
        if address in self.meters:
            words = [self.meters[address].get((function, start + n)) for n in range(count)]
            if None in words:
                body = bytes((address, function | 0x80, 2))
            else:
                body = bytes((address, function, 2 * count)) + b"".join(words)
            self.incoming += self.spoil(framed(body))

    def put(self, address, register, data, function=4):
        for at in range(0, len(data), 2):
            self.meters.setdefault(address, {})[function, register + at // 2] = data[at : at + 2]

    def sdm120(self, kwh, address=1, serial=None):
        for register, value in ((0, 230.5), (6, 2), (12, -400), (18, 461), (70, 50), (74, 1)):
            self.put(address, register, struct.pack(">f", value))
        self.put(address, 72, struct.pack(">f", kwh))
        if serial:
            self.put(address, 0xFC00, struct.pack(">I", serial), 3)


class Board(rig.Board):
    def __init__(self):
        super().__init__()
        self.line = Line()
        self.opened = []
        self.pulses = (1 << 30) - 3

    def sample(self, sink):
        assert self.wave, "there are no clamps to sample"
        super().sample(sink)

    def open_serial(self, wiring, baud, framing, inverted):
        self.opened.append((wiring.integer("port", 0, 2), baud, framing, inverted))
        return self.line

    def count_pulses(self, wiring, debounce_ms):
        self.opened.append((wiring.integer("pin", 0, 40), debounce_ms))
        return lambda: self.pulses % (1 << 30)


class Site(Rig):
    def __init__(self, source, *more, **changes):
        points = [{"name": "office", "source": dict(source, **changes)}] + list(more)
        super().__init__(board=Board(), points=points, interval_s=60)
        self.line = self.board.line
        self.sent = 0
        self.sync()

    def telegram(self, wh, meter="4530", more="", checked=True):
        self.sent += 1
        text = (
            f"/ISK5\\2M550T-1012\r\n\r\n0-0:1.0.0({self.sent:012}W)\r\n0-0:96.1.1({meter})\r\n"
            f"1-0:1.8.1({wh // 2000:06}.{wh // 2 % 1000:03}*kWh)\r\n"
            f"1-0:1.8.2({(wh + 1) // 2000:06}.{(wh + 1) // 2 % 1000:03}*kWh)\r\n"
            f"1-0:1.7.0(00.250*kW)\r\n1-0:2.7.0(00.000*kW)\r\n{more}!"
        ).encode()
        return text + (f"{crc16(text, 0):04X}" if checked else "").encode() + b"\r\n"

    def send(self, data, seconds=1):
        self.line.incoming += data
        self.run(seconds, 500)

    def show(self, *totals_wh, seconds=1, **more):
        for wh in totals_wh:
            self.send(b"" if wh is None else self.telegram(wh, **more), seconds)

    def hold(self, wh, seconds, **more):
        self.show(*[wh] * (seconds // 10), seconds=10, **more)

    def power_cut(self, seconds, dated=True):
        self.board.elapsed_ms += seconds * 1000
        self.boot()
        if dated:
            self.sync(START_S + self.board.elapsed_ms // 1000)

    def imported_wh(self):
        return self.registers()[0] / 1000

    def last(self, point="office"):
        return [fields for fields in self.readings() if fields[record.POINT] == point][-1]


def framed(body):
    return body + struct.pack("<H", crc16(body, 0xFFFF))


def test_checksums_match_their_catalogued_check_values():
    assert crc16(b"123456789", 0) == 0xBB3D
    assert crc16(b"123456789", 0xFFFF) == 0x4B37


def test_p1_sums_tariffs_and_marks_readings_as_copied():
    site = Site(P1)
    assert site.board.opened == [(1, 115_200, "8N1", True)]
    more = (
        "1-0:2.8.1(000001.000*kWh)\r\n1-0:2.8.2(000002.{:03}*kWh)\r\n1-0:32.7.0(230.1*V)\r\n"
        "1-0:52.7.0(231.0*V)\r\n1-0:72.7.0(229.9*V)\r\n1-0:31.7.0(001*A)\r\n"
        "0-1:24.2.1(101209112500W)(12785.123*m3)\r\n"
    )
    site.hold(5_120, 30, more=more.format(0))
    site.hold(5_131, 30, more=more.format(7))
    reading = site.last()
    assert reading[record.TIME] == [START_S + 60, 0]
    assert (reading[record.ENERGY], reading[QUALITY]) == ([11_000, 7_000], COPIED)
    assert reading[DETAIL] == {
        VOLTAGE_MV: [230_100, 231_000, 229_900],
        CURRENT_MA: [1_000],
        POWER_MW: 250_000,
    }


def test_other_countries_telegrams_are_booked_to_the_milliwatt_hour():
    for name, dsmr, totals in (
        ("signed-current", "5", [4_210_500_000, 1_980_250_000]),
        ("channel-one", "5", [5_150_500_000, 410_100_000]),
        ("tariffs-from-eleven", "5", [6_200_123_000, 34_000_000]),
        ("long-codes", "3", [12_000_123_456, 3_000_765_432]),
    ):
        with open(f"{__file__.rpartition('/')[0]}/../reference/boards/{name}.p1", "rb") as file:
            telegram = file.read()
        site, heard = Site(P1, dsmr=dsmr), []
        site.role._metering._sources.points[0].hear = lambda *what, into=heard: into.append(what)
        site.send(telegram)
        assert heard[0][1] == totals, name
        assert min(heard[0][2].get(CURRENT_MA, [0])) >= 0


def test_a_detail_that_cannot_be_read_costs_no_energy():
    site = Site(P1)
    site.show(5_000, 5_001, 5_002, 5_003, more="1-0:32.7.0(n/a*V)\r\n")
    assert site.imported_wh() == 2


def test_sound_telegrams_without_a_total_are_explained_once():
    site = Site(P1, dsmr="3")
    for _ in range(3):
        site.send(b"/XYZ5\r\n\r\n1-0:1.7.0(00.250*kW)\r\n!\r\n")
    (line,) = (line for line in site.board.lines if "book nothing" in line)
    assert "XYZ5" in line and "1-0:1.7.0" in line and "1-0:1.8.0" in line


def test_a_telegram_that_our_own_stall_cut_blames_no_sensor():
    for stalls, quality in ((1, COPIED), (0, COPIED | SENSOR_FAULT)):
        site = Site(P1)
        site.hold(5_000, 70)
        site.board.stalls += stalls
        cut = site.telegram(5_000)
        site.send(cut[:60] + cut[90:])
        site.hold(5_000, 55)
        assert site.last()[QUALITY] == quality


def test_phases_that_a_meter_counts_apart_are_netted_if_asked():
    for nets, watts, low_wh, high_wh in (
        (False, (3_000, 3_000), [299.9, 299.9], [300.1, 300.1]),
        (True, (3_000, 3_000), [0, 0], [4, 4]),
        (True, (4_000, 3_000), [95, 0], [101, 4]),
        (True, (1_000, 3_000), [0, 195], [4, 201]),
    ):
        site = Site(SDM120, net_phases=nets)
        for second in range(-10, 370):
            hours = min(max(second, 0), 360) / 3600
            totals_wh = [int(start + w * hours) for start, w in zip((7e4, 900.4), watts)]
            site.line.sdm120(totals_wh[0] / 1000)
            site.line.put(1, 74, struct.pack(">f", totals_wh[1] / 1000))
            site.run(1, 250)
        for low, booked_mwh, high in zip(low_wh, site.registers(), high_wh):
            assert low <= booked_mwh / 1000 <= high, (nets, watts, site.registers())


def test_p1_total_is_not_added_to_its_tariffs():
    site = Site(P1)
    site.hold(5_120, 30, more="1-0:1.8.0(5120*Wh)\r\n")
    site.hold(5_129, 30, more="1-0:1.8.0(5129*Wh)\r\n")
    assert site.imported_wh() == 9


def test_p1_telegrams_may_be_split_anywhere_and_have_long_lines():
    for chunk in (1, 2, 7, 256):
        site = Site(P1)
        site.line.chunk = chunk
        site.line.incoming = site.telegram(1)[40:] + b"\x00\xff"
        for wh in (5_120, 5_120, 5_129, 5_129):
            site.line.incoming += site.telegram(wh, more="0-0:96.13.0(" + "3F" * 1024 + ")\r\n")
            while site.line.incoming:
                site.settle()
            site.run(1)
        assert site.imported_wh() == 9
        assert site.last()[QUALITY] == COPIED


def test_p1_drops_garbled_telegrams_and_says_so():
    for spoil in (
        lambda data: data.replace(b"002.570", b"002.571"),
        lambda data: data[:-6] + b"\r\n",
        lambda data: data[:-6] + b"\xff\xfe\r\n",
        lambda data: data[: data.find(b"1-0:1.7.0")],
        lambda data: data[:100],
    ):
        site = Site(P1)
        site.hold(5_120, 30)
        for _ in range(3):
            site.send(spoil(site.telegram(5_140)), 10)
        assert site.imported_wh() == 0
        assert site.last()[QUALITY] == COPIED | SENSOR_FAULT
        assert DETAIL not in site.last()
        site.hold(5_140, 120)
        assert (site.imported_wh(), site.last()[QUALITY]) == (20, COPIED)


def test_p1_refuses_values_that_are_not_energy():
    for value in ("", "5.1", "5.1*kW", "-5.1*kWh", "5.1.1*kWh", "5_1*kWh", "9" * 40 + "*kWh"):
        site = Site(P1)
        site.hold(5_120, 30)
        site.hold(5_129, 30, more="1-0:2.8.1(" + value + ")\r\n")
        assert (site.registers(), site.last()[QUALITY]) == ([0, 0], COPIED | SENSOR_FAULT), value


def test_p1_without_checksum_where_configured():
    site = Site(P1, dsmr="2.2")
    assert site.board.opened == [(1, 9_600, "7E1", True)]
    site.show(5_120, 5_120, 5_120, 5_190, 5_129, 5_129, 5_129, checked=False)
    assert site.imported_wh() == 9


def test_silent_stale_or_broken_p1_is_a_fault_without_detail():
    for trouble in ("silent", "stale", "broken"):
        site = Site(P1)
        site.hold(5_120, 60)
        assert site.last()[QUALITY] == COPIED
        site.line.broken = trouble == "broken"
        same = site.telegram(5_120)
        for _ in range(6):
            site.send(same if trouble == "stale" else b"", 10)
        assert site.last()[QUALITY] == COPIED | SENSOR_FAULT
        assert DETAIL not in site.last()


def test_meter_that_never_answers_still_gets_readings():
    site = Site(P1)
    site.run(60, 500)
    assert {fields[QUALITY] for fields in site.readings()} == {COPIED | SENSOR_FAULT}


def test_passing_zero_books_nothing():
    site = Site(P1)
    site.show(5_120, 5_120, 5_120, None, 0, 5_129, 5_129, 5_129)
    assert site.imported_wh() == 9
    site.hold(0, 600)
    site.hold(5_135, 30)
    assert site.imported_wh() == 15


def test_zero_at_first_sight_is_not_the_starting_point():
    site = Site(P1)
    site.show(0, 0, 0, 0, 5_120, 5_120, 5_120, 5_129, 5_129)
    assert site.imported_wh() == 9


def test_new_meter_is_followed_from_zero():
    site = Site(P1)
    site.show(0, 0, 0, 2, 2)
    assert site.imported_wh() == 2


def test_spikes_book_nothing():
    site = Site(P1)
    site.show(5_120, 5_120, 5_120, 5_150, 5_121, 5_121, 5_121)
    assert site.imported_wh() == 1
    site.hold(9_000, 600)
    site.hold(5_129, 30)
    assert site.imported_wh() == 9
    site.run(3_600, 10_000)
    site.show(*[9_000] * 10 + [5_130] * 3)
    assert site.imported_wh() == 10


def test_small_fall_is_waited_out():
    site = Site(P1)
    site.show(5_120, 5_120, 5_150, 5_150)
    site.show(*range(5_100, 5_150), seconds=10)
    assert (site.imported_wh(), site.last()[QUALITY]) == (30, COPIED | SENSOR_FAULT)
    site.hold(5_151, 120)
    assert (site.imported_wh(), site.last()[QUALITY]) == (31, COPIED)


def test_energy_counted_during_a_power_cut_is_in_the_first_reading():
    site = Site(P1)
    site.hold(5_120, 60)
    site.hold(5_129, 30)  # Not yet saved.
    before = len(site.readings())
    site.power_cut(86_400)
    site.show(0, 0, 0)
    site.hold(45_120, 50)
    first = site.readings()[before]
    assert first[record.ENERGY] == [40_000_000, 0]
    assert first[QUALITY] & (COPIED | RESTARTED) == COPIED | RESTARTED


def test_catching_up_waits_for_the_date_rather_than_give_up():
    site = Site(P1)
    site.hold(5_120, 60)
    site.power_cut(86_400, dated=False)
    site.show(*range(905_120, 905_160), seconds=10)
    assert site.imported_wh() == 0
    site.sync(START_S + 90_000)
    site.hold(905_160, 20)
    assert site.imported_wh() == 900_040


def test_replaced_meter_adds_only_what_it_counts_from_then_on():
    for new_wh in (20, 6_000, 7_000_000):
        site = Site(P1)
        site.hold(5_120, 30)
        site.hold(5_129, 30)
        before = len(site.readings())
        site.power_cut(3_600)
        site.hold(new_wh, 20, meter="4531")
        site.hold(new_wh + 4, 40, meter="4531")
        assert site.imported_wh() == 13
        assert site.readings()[before][QUALITY] == COPIED | RESTARTED | SENSOR_FAULT
        assert any("replaced" in line for line in site.board.lines)
        site.power_cut(60)
        site.hold(new_wh + 6, 30, meter="4531")
        assert site.imported_wh() == 15


def test_reset_or_impossible_jump_is_adopted_once_it_has_lasted_and_moved():
    for new_wh in (0, 7_000_000):
        site = Site(P1)
        site.hold(5_120, 60)
        site.power_cut(600)
        site.show(*range(new_wh, new_wh + 25), seconds=10)
        assert (site.imported_wh(), site.last()[QUALITY]) == (0, COPIED | SENSOR_FAULT)
        site.hold(new_wh + 25, 200)
        assert (site.imported_wh(), site.last()[QUALITY]) == (25, COPIED)


def test_modbus_reads_an_sdm120():
    site = Site(SDM120)
    site.line.chunk = 3
    site.line.sdm120(5.120)
    site.run(30)
    site.line.sdm120(5.129)
    site.run(90)
    assert site.board.opened == [(1, 9_600, "8N1", False)]
    assert bytes.fromhex("01040000000271cb") in site.line.requests
    assert (site.last()[record.ENERGY], site.last()[QUALITY]) == ([9_000, 0], COPIED)
    assert site.last()[DETAIL] == {
        VOLTAGE_MV: [230_500],
        CURRENT_MA: [2_000],
        POWER_MW: -400_000,
        APPARENT_MVA: 461_000,
        FREQUENCY_MHZ: 50_000,
    }


def test_modbus_takes_no_unsound_answer():
    for spoil in (
        lambda answer: b"",
        lambda answer: answer[:-1],
        lambda answer: answer[:-1] + bytes([answer[-1] ^ 1]),
        lambda answer: framed(b"\x02" + answer[1:-2]),
        lambda answer: framed(b"\x01\x03" + answer[2:-2]),
        lambda answer: framed(b"\x01\x84\x04"),
        lambda answer: b"\x01\x04\x0c" * 300,
    ):
        site = Site(SDM120)
        site.line.sdm120(5.120)
        site.run(30)
        site.line.spoil = spoil
        site.line.sdm120(5.129)
        site.run(30)
        assert (site.imported_wh(), site.last()[QUALITY]) == (0, COPIED | SENSOR_FAULT)
        assert DETAIL not in site.last()
        site.line.spoil = lambda answer: answer
        site.run(15)
        assert site.imported_wh() == 9


def test_modbus_bears_an_echo_noise_and_a_lost_answer():
    site = Site(SDM120)
    line = site.line
    line.sdm120(5.120)
    site.run(60)
    line.spoil = lambda answer: line.request + b"\0" + answer if len(line.requests) % 4 else b""
    line.sdm120(5.129)
    site.run(60)
    assert (site.imported_wh(), site.last()[QUALITY]) == (9, COPIED)


def test_modbus_totals_that_are_no_numbers_book_nothing():
    site = Site(SDM120)
    for kwh in (5.120, float("nan"), 0, float("inf"), -1, 1e38, 5.129):
        site.line.sdm120(kwh)
        site.run(15)
    assert (site.imported_wh(), site.last()[QUALITY]) == (9, COPIED | SENSOR_FAULT)


def test_modbus_serial_number_tells_of_a_replaced_meter():
    site = Site(SDM120)
    site.line.sdm120(5.120, serial=1)
    site.run(60)
    site.line.sdm120(6.120, serial=2)
    site.power_cut(3_600)
    site.run(40)
    site.line.sdm120(6.129, serial=2)
    site.run(10)
    assert site.imported_wh() == 9


def test_dead_meter_does_not_spoil_its_neighbour_on_the_bus():
    other = {"type": "modbus", "model": "sdm230", "address": 2, "bus_of": "office"}
    site = Site(SDM120, {"name": "pump", "source": other})
    site.line.sdm120(5.120, 2)
    site.run(60)
    site.line.sdm120(5.129, 2)
    site.run(60)
    assert len(site.board.opened) == 1
    assert (site.last("pump")[record.ENERGY], site.last("pump")[QUALITY]) == ([9_000, 0], COPIED)
    assert site.last()[QUALITY] == COPIED | SENSOR_FAULT


def test_modbus_formats():
    for settings, data, expected in (
        ({"format": "uint16"}, "fffe", 655_340),
        ({"format": "uint16"}, "ffff", None),
        ({"format": "int16"}, "fffe", -20),
        ({"format": "int16"}, "8000", None),
        ({"format": "int32"}, "7fffffff", None),
        ({"format": "int32", "times": -1}, "ffffff00", 256),
        ({"format": "uint32", "low_word_first": True}, "00020001", 655_380),
        ({"format": "uint64"}, "0000000100000000", 10 << 32),
        ({"format": "int64"}, "7000000000000000", None),
        ({"low_word_first": True}, "0000bfc0", -15),
    ):
        value = Value(Section(dict({"register": 0, "times": 10}, **settings)))
        assert value.decode(bytes.fromhex(data)) == expected, (settings, data)


def test_s0_counts_across_the_wrap_and_carries_fractions():
    site = Site(S0, pulses_per_kwh=3_200, flow="export")
    assert site.board.opened == [(4, 10)]
    for _ in range(32):
        site.board.pulses += 1
        site.run(1)
    site.run(28)
    assert (site.last()[record.ENERGY], site.last()[QUALITY]) == ([0, 10_000], COPIED)
    site.power_cut(60)
    assert site.registers() == [0, 10_000]


def test_s0_drops_more_pulses_than_the_power_allows():
    site = Site(S0, max_power_w=10_000)
    for pulses in (2, 500, 0, 1):
        site.board.pulses += pulses
        site.run(15)
    assert (site.imported_wh(), site.last()[QUALITY]) == (3, COPIED | SENSOR_FAULT)


def test_s0_silence_is_a_fault_only_where_configured():
    for silent_after_s, quality in ((0, COPIED), (30, COPIED | SENSOR_FAULT)):
        site = Site(S0, silent_after_s=silent_after_s)
        site.run(60)
        assert site.last()[QUALITY] == quality


def test_clamps_and_sources_share_a_device():
    board = Board()
    board.play(volts(), amperes(10))
    points = [{"name": "pump", "source": S0}, {"name": "office", "phases": [phase()]}]
    site = Rig(board=board, points=points)
    board.pulses += 5
    site.run(10)
    last = {fields[record.POINT]: fields for fields in site.readings()}
    assert (last["pump"][record.ENERGY], last["pump"][QUALITY]) == ([5_000, 0], COPIED)
    assert not last["office"][QUALITY] & COPIED
    near(last["office"][DETAIL][POWER_MW], 2_300_000)


def test_bad_settings_are_refused_by_name():
    energy = {"register": 0, "times": 1}
    own = dict(SDM120, model=None)
    shared = dict(SDM120, wiring=None, bus_of="office")
    for source, problem in (
        ({"type": "mbus"}, "type must be one of"),
        ({"type": "p1"}, "wiring is missing"),
        (dict(P1, dsmr="6"), "dsmr must be one of"),
        (dict(P1, baud=0), "baud must be"),
        (dict(P1, wiring={"port": 1, "prot": 1}), "wiring.prot is not a setting"),
        (dict(S0, pulses_per_kwh=0), "pulses_per_kwh must be"),
        (dict(SDM120, framing="7E1"), "framing must have 8"),
        (dict(SDM120, address=248), "address must be"),
        (dict(SDM120, model="sdm1"), "model must be one of sdm120, sdm230, sdm630"),
        (dict(SDM120, map={"import_mwh": energy}), "model is not a setting"),
        (dict(own, map={}), "map.import_mwh is missing"),
        (dict(own, map={"import_mwh": energy, "power": energy}), "map.power is not a setting"),
        (dict(own, map={"import_mwh": dict(energy, times=0)}), "map.import_mwh.times must not"),
        (dict(own, map={"import_mwh": dict(energy, register=65_535)}), "map.import_mwh.register"),
        (shared, "address is already taken"),
        (dict(shared, bus_of="pump"), "bus_of must name"),
        (dict(shared, address=2, baud=2_400), "baud is not a setting"),
    ):
        message = raises(SettingsError, Site, SDM120, {"name": "pump", "source": source})
        assert message.startswith("points[1].source." + problem), message
    both = {"name": "pump", "source": S0, "phases": [phase()]}
    assert "one or the other" in raises(SettingsError, Site, S0, both)
    twin = {"name": "office", "phases": [phase()]}
    assert "different names" in raises(SettingsError, Site, S0, twin)
