"""The files in deploy/, on real Mosquitto and TimescaleDB."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import psycopg
import pytest

from gtime.demo.board import VirtualBoard
from gtime.errors import GtimeError
from gtime.fleet import broker, mosquitto
from gtime.ledger import schema
from gtime.stack import certificates, miners
from tests.support import servers
from tests.support.installation import deliver, refusal_by_firmware
from tests.support.outsider import Connection, Device, Link
from tests.support.servers import eventually

DEPLOY = Path(__file__).parent.parent.parent / "deploy"
PASSWORDS = {"GTIME_OWNER_PASSWORD": "owner's"}

pytestmark = [pytest.mark.servers, servers.needs_real_servers]


@pytest.fixture
def secured(embedded):
    """Mosquitto as deployed, but for its port and folder. Its certificate names `localhost`."""
    server = servers.Mosquitto()
    embedded.run("broker", "prepare", server.folder / "gtime", f"localhost:{server.port}")
    assert {path.stat().st_mode & 0o777 for path in (server.folder / "gtime").iterdir()} == {0o600}
    subprocess.run(["chroot", servers.ROOT, "chown", "-R", "nobody", server.inside], check=True)
    text = (DEPLOY / "mosquitto" / "mosquitto.conf").read_text()
    server.start(text.replace("listener 8883\n", "").replace("/var/lib/mosquitto", server.inside))
    yield server
    if embedded.process:
        embedded.stop()
    server.remove()


@pytest.fixture
def timescale():
    """A server of its own, since roles are shared, on which only the superuser has no password."""
    server = servers.Timescale()
    rules = "host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n"
    (server.folder / "data" / "pg_hba.conf").write_text(rules)
    with psycopg.connect(server.url) as connection:
        connection.execute("SELECT pg_reload_conf()")
    yield server
    server.remove()


def make_roles(server, passwords):
    return subprocess.run(
        server.command(f"{server.BIN}/psql", "-X", server.url),
        input=(DEPLOY / "database" / "roles.sql").read_text(),
        env=os.environ | passwords,
        capture_output=True,
        text=True,
        check=False,
    )


def is_admitted(address, login, client_id=None):
    account = (login["username"], login["password"], client_id or login["device_id"])
    with Connection(address.url(), *account, ca=address.ca) as attempt:
        return attempt.accepted


def test_logins_and_rights_follow_enrolment_and_revocation(secured, embedded):
    ours, theirs = Device("ours"), Device("theirs")
    address = embedded.up().home.device_broker()
    logins = [embedded.enrol(device) for device in (ours, theirs)]
    eventually(lambda: is_admitted(address, logins[1]))
    assert not is_admitted(address, logins[0] | {"password": "wrong"})
    assert not is_admitted(address, logins[0], client_id=theirs.id.hex())
    assert not is_admitted(address, logins[0] | {"username": None, "password": None})
    with (
        Link(address.url(), logins[0], ours.id.hex(), address.ca) as first,
        Link(address.url(), logins[1], theirs.id.hex(), address.ca) as second,
    ):
        for topic in ("#", "gtime/v1/+/down", second.prefix + "down", f"$share/a/{theirs.topic}"):
            assert not first.subscribe(topic)
        first.publish(theirs.topic, theirs.aside(999))
        first.publish(second.prefix + "down", b"not from the ledger")
        first.publish(mosquitto.CONTROL, '{"commands":[{"command":"createRole","rolename":"x"}]}')
        second.send(theirs.record(1))
        assert second.receipt() == (1, theirs.head)
        assert first.messages.empty()

        embedded.run("device", "revoke", "ours")
        eventually(lambda: not first.client.is_connected(), timeout=10)
        assert not is_admitted(address, logins[0])
        second.send(theirs.record(2))
        assert second.receipt(2) == (2, theirs.head)

    embedded.stop()
    name, credentials = theirs.id.hex(), embedded.home.credentials()
    service = broker.Address.parse(embedded.home.settings()["broker"], address.ca)
    with mosquitto.connect(service) as plugin:
        assert set(plugin.ask([{"command": "listRoles"}])[0]["roles"]) == {"gtime", name}
        assert mosquitto.changes(plugin, credentials, [theirs.id]) == []
        widened = {"acltype": "subscribePattern", "topic": "#", "allow": True}
        plugin.ask([{"command": "addRoleACL", "rolename": name, **widened}])
        plugin.ask([{"command": "createClient", "username": "somebody else"}])
        plugin.ask(mosquitto.changes(plugin, credentials, [theirs.id]))
        assert "somebody else" in plugin.ask([{"command": "listClients"}])[0]["clients"]
    with Link(address.url(), logins[1], name, address.ca) as repaired:
        assert not repaired.subscribe("#")


def test_a_broker_without_the_plugin_is_named_as_the_cause(request, monkeypatch):
    monkeypatch.setattr(mosquitto, "_ANSWER_WITHIN_S", 0.3)
    with (
        mosquitto.connect(broker.Address.parse(request.getfixturevalue("mosquitto").url)) as plugin,
        pytest.raises(GtimeError, match="--no-manage-broker"),
    ):
        plugin.ask([{"command": "listClients"}])


def test_a_meter_delivers_by_tls_to_a_database_whose_owner_is_no_superuser(
    timescale, secured, embedded, tmp_path
):
    assert "Set GTIME_OWNER_PASSWORD" in make_roles(timescale, {}).stderr
    assert make_roles(timescale, PASSWORDS).returncode == 0
    place = f"127.0.0.1:{timescale.port}/gtime"
    owner = f"postgresql://gtime:owner%27s@{place}"
    folder = embedded.up("--database", owner).virtual_meter("roof")
    other_ca = certificates.issue(tmp_path / "other", "localhost").ca
    assert "not correctly signed" in refusal_by_firmware(folder, ca=broker.read_ca(other_ca).hex())
    assert "does not match" in refusal_by_firmware(folder, host="127.0.0.1")
    with VirtualBoard(folder) as device:
        device.request(run_ms=3000)
        assert deliver(device)["receipted"] >= 3
    miner = miners.start(embedded.miner("miner"))
    try:
        eventually(lambda: list(embedded.home.archive.rglob("*.seals")))
    finally:
        miner.stop()

    exported = embedded.run("dashboards", "export", tmp_path / "grafana", "--json").stdout
    password = (tmp_path / "grafana" / "grafana.env").read_text().strip().partition("=")[2]
    reader = f"postgresql://{json.loads(exported)['role']}:{password}@{place}"
    for url, readings, forbidden in (
        (embedded.endpoints["database"], "readings", "DELETE FROM entries"),
        (reader, "report.readings", "SELECT * FROM entries"),
    ):
        with schema.connect(url) as connection:
            assert schema.scalar(connection, f"SELECT count(*) FROM {readings}") >= 2
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                connection.execute(forbidden)
    with schema.connect(owner) as connection:
        assert schema.scalar(connection, "SHOW is_superuser") == "off"
        assert schema.has_hypertable(connection)

    embedded.stop()
    misnamed = embedded.home.settings()["broker"].replace("localhost", "127.0.0.1")
    for words, reason in (
        (("--broker-ca", other_ca), "unable to get local issuer"),
        (("--broker", misnamed), "mismatch"),
    ):
        said = embedded.run("up", "--port", 0, *words, status=1, timeout=60).stderr
        assert f"was refused: {reason}" in said.replace("IP address ", "")

    # The home is lost, and the database has a block that the backup lacks.
    embedded.run("backup", tmp_path / "backup")
    embedded.enrol(Device("later"))
    blocks = {path: path.read_bytes() for path in embedded.home.archive.rglob("*.block")}
    shutil.rmtree(embedded.path)
    embedded.run("restore", tmp_path / "backup")
    assert {path: path.read_bytes() for path in embedded.home.archive.rglob("*.block")} == blocks
