import json
import socket
import subprocess
import threading
from contextlib import suppress
from dataclasses import replace

import psutil
import pytest

from gtime.common import micropython
from gtime.demo.board import VirtualBoard
from gtime.errors import GtimeError
from gtime.fleet import broker
from gtime.stack import certificates
from tests.support.installation import GTIME, deliver, refusal_by_firmware
from tests.support.outsider import Connection
from tests.support.servers import eventually

LAN = "127.0.0.2"

# With finalisers out of the picture, since every connection is kept: only closing frees a socket.
RECONNECTS = """
import errno, json, os, sys, time
from boards import network

line = lambda: sys.stdin.readline().strip()
port, ca, other_ca = int(line()), bytes.fromhex(line()), bytes.fromhex(line())
kept, outcomes, real_socket = [], {}, network.socket

class Sockets:
    SOCK_STREAM, getaddrinfo = real_socket.SOCK_STREAM, real_socket.getaddrinfo

    def socket(*arguments):
        kept.append(real_socket.socket(*arguments))
        return kept[-1]

class Starved:
    def __init__(self, error):
        self.error = error

    def wrap_socket(self, *arguments, **options):
        raise self.error

def attempt(ca):
    stream = network.connect("127.0.0.1", port, ca)
    try:
        while not stream.write(b"hello"):
            time.sleep_ms(1)
    finally:
        stream.close()
    return "sent"

network.socket = Sockets
network._contexts.update({b"a": Starved(OSError(errno.ENOMEM)), b"b": Starved(MemoryError())})
before = len(os.listdir("/proc/self/fd"))
for trusted in (ca, other_ca, other_ca, other_ca, b"a", b"a", b"a", b"b", b"b", b"b") * 100:
    try:
        outcome = attempt(trusted)
    except (OSError, MemoryError) as error:
        outcome = str(error).split(":")[0] or type(error).__name__
    outcomes[outcome] = outcomes.get(outcome, 0) + 1
print(json.dumps([outcomes, len(kept), len(os.listdir("/proc/self/fd")) - before]))
"""


def test_devices_on_the_network_deliver_by_tls_and_only_so(embedded, tmp_path):
    embedded.home.create()
    with pytest.raises(GtimeError, match="not running"):
        embedded.home.device_broker()
    address = embedded.up("--listen", f"{LAN}:0").home.device_broker()
    assert (address.url(with_login=True), address.host) == (embedded.endpoints["mqtts"], LAN)
    listening = {
        tuple(connection.laddr)
        for process in embedded.processes()
        for connection in process.net_connections("tcp")
        if connection.status == psutil.CONN_LISTEN and connection.laddr.ip != "127.0.0.1"
    }
    assert listening == {(LAN, address.port)}
    tls = embedded.path / "keys" / "tls"
    assert {path.stat().st_mode & 0o777 for path in tls.iterdir()} == {0o600}

    folder = embedded.virtual_meter("roof")
    other_ca = broker.read_ca(certificates.issue(tmp_path / "other", LAN).ca)
    assert "not correctly signed" in refusal_by_firmware(folder, ca=other_ca.hex())
    assert "not a certificate" in refusal_by_firmware(folder, ca="3082")
    assert refusal_by_firmware(folder, ca=None)
    service = embedded.home.broker()
    with Connection(address.url(), service.username, service.password, ca=address.ca) as attempt:
        assert not attempt.accepted
    with (
        pytest.raises(GtimeError, match="was refused"),
        broker.connect(replace(address, ca=other_ca)),
    ):
        pass

    embedded.stop()
    assert embedded.up().home.device_broker() == address
    with VirtualBoard(folder) as device:
        device.request(run_ms=3000)
        assert deliver(device)["receipted"] >= 3

    miner = tmp_path / "miner"
    key = embedded.run("miner", "init", miner).stdout
    login = embedded.json("device", "add", "miner", "--kind", "miner", "--public-key", key)
    (tmp_path / "login.json").write_text(json.dumps(login))
    words = ["miner", "run", miner, "--login", tmp_path / "login.json", "--broker", address.url()]
    assert "--broker-ca" in embedded.run(*words, status=2).stderr
    with subprocess.Popen([*GTIME, *words, "--broker-ca", tls / "ca.pem"]) as running:
        try:
            eventually(lambda: list(embedded.home.archive.rglob("*.seals")))
        finally:
            running.kill()


@pytest.mark.slow
def test_a_given_certificate_is_served_until_the_listener_is_turned_off(embedded, tmp_path):
    ours = certificates.issue(tmp_path / "ours", "localhost")
    given = ("--tls-cert", ours.certificate, "--tls-key", ours.key, "--tls-ca", ours.ca)
    refused = embedded.run("up", "--listen", f"{LAN}:0", *given, status=2)
    assert "Devices would refuse" in refused.stderr
    embedded.up("--listen", "localhost:0", *given).stop()
    assert embedded.up().home.device_broker().ca == broker.read_ca(ours.ca)
    folder = embedded.virtual_meter("roof")
    assert "does not match" in refusal_by_firmware(folder, host="127.0.0.1")
    with VirtualBoard(folder) as device:
        assert deliver(device)["receipted"]
    embedded.stop()
    address = embedded.up("--listen", "off").home.device_broker()
    assert address.url(with_login=True) == embedded.endpoints["mqtt"]


def test_options_that_cannot_work_are_refused_with_the_way_out(embedded, tmp_path):
    ours = certificates.issue(tmp_path / "ours", LAN)
    (tmp_path / "two.pem").write_bytes(ours.ca.read_bytes() * 2)
    plain, by_tls = ("--broker", f"mqtt://{LAN}:1"), ("--broker", f"mqtts://{LAN}:1")
    with socket.create_server((LAN, 0)) as taken:
        for words, advice in (
            (("--listen", f"{LAN}:{taken.getsockname()[1]}"), "a free port"),
            (("--listen", f"mqtt://{LAN}"), "must look like"),
            (("--listen", LAN, *plain), "--listen off"),
            (("--listen", LAN, "--tls-cert", ours.certificate), "together"),
            (("--manage-broker",), "named by --broker"),
            (by_tls, "Give --broker-ca"),
            ((*plain, "--broker-ca", ours.ca), "plain text"),
            ((*by_tls, "--broker-ca", ours.key), "not a certificate"),
            ((*by_tls, "--broker-ca", tmp_path / "two.pem"), "one certificate"),
        ):
            assert advice in embedded.run("up", *words, status=2, timeout=60).stderr


@pytest.mark.slow
def test_a_thousand_reconnects_leave_no_socket_open(tmp_path):
    ours, other = (certificates.issue(tmp_path / name, "127.0.0.1") for name in ("ours", "other"))
    context, first_bytes = ours.server_context(), set()

    def serve():
        with suppress(OSError):
            while True:
                with server.accept()[0] as connection, suppress(OSError):
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    first_bytes.add(connection.recv(1, socket.MSG_PEEK))
                    with context.wrap_socket(connection, server_side=True) as secured:
                        secured.recv(5)

    (tmp_path / "reconnects.py").write_text(RECONNECTS)
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        words = [server.getsockname()[1], *(broker.read_ca(one.ca).hex() for one in (ours, other))]
        done = subprocess.run(
            [*micropython.command(), tmp_path / "reconnects.py"],
            input="".join(f"{word}\n" for word in words),
            env=micropython.environment(),
            capture_output=True,
            text=True,
            timeout=120,
            check=False,
        )
        server.shutdown(socket.SHUT_RDWR)
    assert done.returncode == 0, done.stdout + done.stderr
    outcomes = {
        "sent": 100,
        "certificate refused": 300,
        "[Errno 12] ENOMEM": 300,
        "MemoryError": 300,
    }
    assert json.loads(done.stdout) == [outcomes, 1000, 0]
    assert first_bytes - {b""} == {b"\x16"}  # A TLS handshake
