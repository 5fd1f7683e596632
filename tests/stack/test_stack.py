"""`gtime up` and the other commands, on the embedded servers."""

import json
import signal
import socket
import stat
import urllib.request

import psycopg
import pytest

from gtime.fleet.broker import Address
from gtime.records import keys
from tests.support.installation import gtime, is_alive
from tests.support.outsider import Connection, Device, Link
from tests.support.servers import eventually


def test_it_stops_cleanly_and_leaves_no_process_and_no_readable_secret(embedded):
    device = Device()
    embedded.up("--block-seconds", "600")
    with embedded.link(device) as link:
        link.send(device.record())
        link.receipt()
    embedded.run("device", "add", "keyless", "--point", "shed")
    with urllib.request.urlopen(embedded.endpoints["web"] + "/health") as answer:
        assert json.load(answer) == {"ok": True}
    assert "already running" in embedded.run("up", status=2).stderr
    for path in embedded.path.rglob("*"):
        assert path.suffix == ".lock" or not stat.S_IMODE(path.stat().st_mode) & 0o066, path
    processes = embedded.processes()
    assert embedded.stop(signal.SIGINT) == 0
    assert not any(map(is_alive, processes))
    assert not embedded.home.endpoints.exists()
    status = embedded.json("status")
    assert (status["running"], status["records"], status["entries_awaiting_block"]) == (False, 1, 0)


@pytest.mark.parametrize("everything", [False, True])
def test_it_comes_back_after_kill_9_with_all_that_was_receipted(embedded, everything):
    device = Device()
    login = embedded.up().enrol(device)
    before = embedded.endpoints["mqtt"]
    with Link(before, login) as link:
        link.send(b"".join(device.records(5)))
        link.receipt(5)
    processes = embedded.processes()
    embedded.stop(signal.SIGKILL)
    for process in filter(is_alive, processes if everything else ()):
        process.kill()
    assert embedded.up().endpoints["mqtt"] == before
    with Link(before, login) as link:
        link.send(device.record())
        assert link.receipt() == (6, device.head)
    eventually(lambda: not any(map(is_alive, processes)))
    assert embedded.json("audit")["ok"]


def test_each_device_has_its_own_login_and_only_its_own_topics(embedded):
    url = embedded.up().endpoints["mqtt"]
    ours, theirs = Device("ours"), Device("theirs")
    login = embedded.enrol(ours)
    name, password = login["username"], login["password"]
    their_login = embedded.enrol(theirs)
    prefix = f"gtime/v1/{theirs.id.hex()}/"
    with Connection(url, their_login["username"], their_login["password"], "same") as victim:
        victim.publish(prefix + "status", b"online", retain=True)
        assert victim.subscribe(prefix + "#")
        assert victim.messages.get(timeout=10) == (prefix + "status", b"online")
        for refused in (
            {"username": None, "password": None},
            {"username": name, "password": their_login["password"]},
            {"username": "gtime", "password": password},
            {"username": name, "password": password, "will": prefix + "status"},
        ):
            with Connection(url, client_id="same", **refused) as attempt:
                assert not attempt.accepted
        with Connection(url, name, password, "same") as intruder:
            assert not any(
                map(intruder.subscribe, ("#", "gtime/v1/+/down", prefix + "down", "$SYS/#"))
            )
            intruder.publish(prefix + "up", theirs.aside(999))
            intruder.publish(prefix + "down", b"forged")
            victim.publish(prefix + "up", theirs.record(1))
            topic, message = victim.messages.get(timeout=10)
            assert topic == prefix + "down"
            assert theirs.head in message
            assert intruder.messages.empty()
    assert [reading["import_mwh"] for reading in embedded.json("readings", "theirs")] == [1]


def test_the_broker_announces_a_dead_device_and_shrugs_off_junk(embedded):
    url = embedded.up().endpoints["mqtt"]
    login = embedded.enrol(Device())
    topic = f"gtime/v1/{login['device_id']}/status"
    for junk in (
        b"GET / HTTP/1.1\r\n\r\n" * 9,
        b"\x10\xff\xff\xff\x7f",
        b"\x10\x00",
        b"\x10\x02\x00\x09",
    ):
        with socket.create_connection(("127.0.0.1", Address.parse(url).port), timeout=20) as raw:
            raw.sendall(junk)
            assert raw.recv(100) == b""
    with Connection(url, login["username"], login["password"]) as watcher:
        assert watcher.subscribe(topic)
        with Connection(url, login["username"], login["password"], will=topic) as device:
            device.client.socket().shutdown(socket.SHUT_RDWR)
            assert watcher.messages.get(timeout=10) == (topic, b"offline")


def test_devices_are_enrolled_in_bulk_all_or_none_and_names_stay_text(embedded, tmp_path):
    device, hostile = Device(), "x'); DROP TABLE entries;--"
    (tmp_path / "key.pem").write_text(device.pem)
    rows = f'Name;Point;Public key\n"{hostile}";a/+/#;key.pem\n=1+1;"{{b,""c}}"\n=1+1;NULL\n'
    (tmp_path / "bad.csv").write_text(rows + "third;NULL\n")
    (tmp_path / "good.csv").write_text(rows, "utf-8-sig")
    refused = embedded.run("device", "add", "--file", tmp_path / "bad.csv", status=2)
    assert "line 5: The point 'NULL' is metered by '=1+1'" in refused.stderr
    first, second = embedded.json("device", "add", "--file", tmp_path / "good.csv")
    assert (first["device_id"], first["private_key_file"]) == (device.id.hex(), None)
    with open(second["private_key_file"], "rb") as file:
        assert keys.PrivateKey.from_pem(file.read()).id.hex() == second["device_id"]
    listed = embedded.json("device", "list", "--secrets")
    assert [(d["name"], d["points"]) for d in listed] == [
        (hostile, ["a/+/#"]),
        ("=1+1", ['{b,"c}', "NULL"]),
    ]
    assert listed[0]["password"] == first["password"] != second["password"]
    assert embedded.json("readings", "a/+/#") == []
    assert embedded.json("audit")["ok"]


def test_mistakes_exit_2_and_name_their_cause(embedded):
    assert "no installation" in embedded.run("audit", status=2).stderr
    assert not embedded.path.exists()
    device = Device()
    embedded.up().enrol(device)
    for words, message in (
        (("device", "add", "office", "--point", "p"), "already a device named"),
        (
            ("device", "add", "n", "--point", "p", "--public-key", device.pem),
            "enrolled as 'office'",
        ),
        (("device", "add", "n"), "metering points"),
        (("device", "add", "n", "--point", "p", "--point", "p"), "one device at a time"),
        (("device", "add", "n", "--point", "é" * 17), "32 bytes"),
        (("device", "add", "a\x1b[2J", "--point", "p"), "control characters"),
        (("device", "add", "n", "--point", "p", "--kind", "toaster"), "no kind of device"),
        (("device", "add", "n", "--point", "p", "--public-key", "absent.pem"), "No such file"),
        (("readings", "nowhere"), "no point 'nowhere'"),
        (("readings", b"\xff".decode(errors="surrogateescape")), "UTF-8"),
    ):
        assert message in embedded.run(*words, status=2).stderr
    assert (
        keys.parse_public_key(embedded.run("key").stdout) == embedded.home.ledger_key().public_key
    )
    embedded.stop()
    assert "has real devices" in embedded.run("demo", "--seconds", "0", status=2).stderr
    assert "must look like" in embedded.run("up", "--broker", "http://x", status=2).stderr


def test_an_unreachable_server_is_named_and_not_remembered(embedded):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        for option, scheme in (("--database", "postgresql"), ("--broker", "mqtt")):
            done = embedded.run("up", option, f"{scheme}://user:hunter2@{address}", status=1)
            assert "refused" in done.stderr
            assert "hunter2" not in done.stderr
    assert embedded.up().json("status")["running"]


def test_a_failed_audit_exits_1(bench):
    device = bench.device()
    bench.send(device, device.record())
    with psycopg.connect(bench.url) as superuser:
        superuser.execute("UPDATE readings SET export_mwh = 5")
    report = json.loads(gtime("audit", "--json", "--home", bench.home.path, status=1).stdout)
    assert (report["ok"], len(report["problems"])) == (False, 1)
    gtime("rebuild", "--home", bench.home.path)
    assert "passed" in gtime("audit", "--replay", "--home", bench.home.path).stdout


@pytest.mark.slow
def test_the_demo_runs_twice_in_an_empty_folder(tmp_path):
    first = gtime("demo", "--seconds", "4", "--block-seconds", "1", "--port", "0", cwd=tmp_path)
    assert all(word in first.stdout for word in ("reading", "closed", "Audit passed"))
    second = gtime("demo", "--seconds", "3", "--port", "0", "--json", cwd=tmp_path)
    assert json.loads(second.stdout)["ok"]
    readings = json.loads(
        gtime("--home", tmp_path / "gtime-demo", "readings", "workshop", "--json").stdout
    )
    assert {flag for reading in readings for flag in reading["flags"]} == {"undated"}


def test_a_device_that_gave_up_on_a_stalled_broker_gets_in_afterwards(embedded):
    device = Device()
    login = embedded.up().enrol(device)
    (broker,) = embedded.services("broker")
    fields = ("same", login["username"], login["password"])
    body = b"\0\4MQTT\4\xc2\0\x3c" + b"".join(len(f).to_bytes(2) + f.encode() for f in fields)
    broker.suspend()
    try:
        for _ in range(3):
            with socket.create_connection(("127.0.0.1", embedded.home.broker().port)) as attempt:
                attempt.sendall(bytes((0x10, len(body))) + body)
    finally:
        broker.resume()
    for count in (1, 2):
        with Link(embedded.endpoints["mqtt"], login, "same") as link:
            link.send(device.record())
            link.receipt(count)
