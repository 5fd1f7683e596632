"""A meter on a board made of fakes: looped waveforms, a scripted broker and a stepped clock."""

import math
import random
from array import array

import flash

from core import cbor, files, record
from core.digest import hmac, sha256
from core.journal import Journal
from core.settings import Section
from meter.role import Meter

KEY = bytes.fromhex("c9afa9d845ba75166b5c215767b1d6934e50c3db36e89b127b8a622b120f6721")
LINK_KEY = bytes(range(32))
START_S = 1_790_000_100  # On a quarter hour
RATE_HZ = 4000
VOLTAGE_SPAN, CURRENT_SPAN = 900, 100


def raises(kind, function, *arguments):
    try:
        function(*arguments)
    except kind as error:
        return str(error)
    raise AssertionError("nothing was raised")


def near(value, expected, share=0.002):
    assert abs(value - expected) <= abs(expected) * share, (value, expected)


def signal(rms, span, lag_deg=0, hz=50, frames=400, zero=2048, noise=0):
    peak = rms * math.sqrt(2) * 4096 / span
    counts = []
    for n in range(frames):
        turns = (n * hz) % RATE_HZ / RATE_HZ - lag_deg / 360
        level = zero + peak * math.sin(2 * math.pi * turns) + random.uniform(-noise, noise)
        counts.append(min(max(round(level), 0), 4095))
    return counts


def volts(rms=230, **more):
    return signal(rms, VOLTAGE_SPAN, **more)


def amperes(rms, **more):
    return signal(rms, CURRENT_SPAN, **more)


def phase(voltage=0, current=1, **more):
    settings = {
        "voltage_channel": voltage,
        "voltage_span_mv": VOLTAGE_SPAN * 1000,
        "current_channel": current,
        "current_span_ma": CURRENT_SPAN * 1000,
    }
    settings.update(more)
    return settings


def mac0(body, key=LINK_KEY):
    protected, payload = cbor.encode({1: 5}), cbor.encode(body)
    tag = hmac(key, cbor.encode(["MAC0", protected, b"", payload]))
    return b"\xd1" + cbor.encode([protected, {}, payload, tag])


def payloads_of(message):
    found = []
    while message:
        parts, end = cbor.decode_from(message, 1)
        found.append(parts[2])
        message = message[end:]
    return found


class Link:
    """One connection to the fake broker, which moves at most `chunk` bytes a call."""

    def __init__(self, broker):
        self.broker = broker
        self.to_device = self.from_device = b""
        self.closed = False

    def write(self, data):
        if self.broker.stalled:
            return None
        self.from_device += data[: self.broker.chunk]
        while self._take_packet():
            pass
        return min(len(data), self.broker.chunk)

    def readinto(self, buffer):
        size = min(len(buffer), self.broker.chunk, len(self.to_device))
        buffer[:size], self.to_device = self.to_device[:size], self.to_device[size:]
        return size or None

    def close(self):
        self.closed = True

    def deliver(self, message):
        body = b"\x00\x01t\x00\x07" + message
        size, header = len(body), b"\x32"
        while size > 127:
            header += bytes([size & 127 | 128])
            size >>= 7
        self.to_device += header + bytes([size]) + body

    def _take_packet(self):
        data, size = self.from_device, 0
        for at in range(1, len(data)):
            size |= (data[at] & 127) << (7 * at - 7)
            if data[at] < 128:
                if len(data) < at + 1 + size:
                    return False
                self.from_device = data[at + 1 + size :]
                self._answer(data[0] >> 4, data[at + 1 : at + 1 + size])
                return True
        return False

    def _answer(self, kind, body):
        broker = self.broker
        if broker.half_open:
            return
        if kind == 3:
            at = 2 + body[1]
            self.to_device += b"\x40\x02" + body[at : at + 2]
            if body[2:at].endswith(b"/up"):
                broker.take(body[at + 2 :])
        broker.pings += kind == 12
        answers = {1: b"\x20\x02\x00\x00", 8: b"\x90\x03" + body[:2] + b"\x01", 12: b"\xd0\x00"}
        self.to_device += answers.get(kind, b"")


class Broker:
    """A broker with a simple ledger behind it."""

    def __init__(self):
        self.reachable = self.receipts = True
        self.half_open = self.stalled = False
        self.chunk = 700
        self.pings = 0
        self.links, self.messages, self.chain = [], [], []

    def connect(self):
        if not self.reachable:
            raise OSError(113)
        self.links.append(Link(self))
        return self.links[-1]

    def take(self, message):
        self.messages.append(message)
        for payload in payloads_of(message):
            fields = cbor.decode(payload)
            if (fields.get(record.SEQUENCE), fields.get(record.PREVIOUS)) == self.needs():
                self.chain.append(payload)
        if self.receipts:
            self.send_receipt(*self.needs())

    def needs(self):
        return len(self.chain), sha256(self.chain[-1]) if self.chain else bytes(32)

    def send_receipt(self, needed, previous, key=LINK_KEY):
        self.links[-1].deliver(mac0({1: needed, 2: previous}, key))


class Board:
    folder = "/flash"
    connect_stalls = False
    stalls = 0
    mac = bytes.fromhex("02005e100001")
    sample_rate_hz = RATE_HZ

    def __init__(self, channels=2, sectors=None):
        flash.mount(flash.BlockDevice(6))
        files.write("/flash/key", KEY)
        self.channels = channels
        self.sectors = sectors or flash.RamSectors(40)
        self.broker = Broker()
        self.broker.reachable = False
        self.elapsed_ms = self.due = self.at = self.lost = 0
        self.reply = self.wave = None
        self.lines = []

    def play(self, *channels):
        self.wave = array("H", [count for frame in zip(*channels) for count in frame])

    def ticks_ms(self):
        return (self.elapsed_ms - 500) % (1 << 30)

    def time_reply(self):
        reply, self.reply = self.reply, None
        return reply

    def sample(self, sink):
        due, self.due = self.due, 0
        if self.lost:
            sink.skip(self.lost)
            self.at, self.lost = self.at + self.lost, 0
        while due and self.wave:
            start = self.at % (len(self.wave) // self.channels)
            self.at = min(start + due, len(self.wave) // self.channels)
            sink.feed(self.wave, start, self.at)
            due -= self.at - start

    def connect(self, host, port, ca):
        return self.broker.connect()

    def random(self, size):
        return bytes(random.getrandbits(8) for _ in range(size))

    def log(self, text):
        self.lines = self.lines[-20:] + [text]


class Rig:
    role_type = Meter

    def __init__(self, phases=None, channels=2, board=None, **settings):
        random.seed(1)
        self.board = board or Board(channels)
        self.broker = self.board.broker
        self.settings = {
            "link_key": LINK_KEY.hex(),
            "broker": {"host": "broker", "port": 1883, "username": "u", "password": "p"},
            "points": [{"name": "office", "phases": phases or [phase()]}],
            "interval_s": 10,
        }
        self.settings.update(settings)
        self.boot()

    def boot(self):
        self.role = self.role_type(self.board, Section(self.settings))
        self.settle()

    def settle(self):
        while self.role.step():
            pass

    def run(self, seconds, step_ms=100):
        for _ in range(round(seconds * 1000) // step_ms):
            self.board.elapsed_ms += step_ms
            self.board.due += step_ms * RATE_HZ // 1000
            self.settle()

    def tell_time(self, unix_s):
        self.board.reply = unix_s * 1000
        self.settle()

    def sync(self, unix_s=START_S):
        self.tell_time(unix_s - 5)
        self.run(5)
        self.tell_time(unix_s)

    def registers(self, point="office"):
        return self.role.status()["registers"][point]

    def records(self, kind=None):
        held = [cbor.decode(payload) for _, payload in Journal(self.board.sectors).payloads(0)]
        return [fields for fields in held if kind in (None, fields[record.KIND])]

    def readings(self):
        return self.records(record.READING)

    def events(self):
        details = [fields[record.DETAIL] for fields in self.records(record.EVENT)]
        return [[detail[key] for key in range(len(detail))] for detail in details]

    def measure(self, *channels):
        """Return the first whole interval's reading."""
        self.board.play(*channels)
        self.run(self.settings["interval_s"])
        return self.readings()[-1]
