"""Alerts by webhook, and the plain stream."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from gtime.alerts.webhook import Announcer
from gtime.cli import main
from gtime.errors import GtimeError
from gtime.fleet import broker
from tests.support.outsider import Device
from tests.support.servers import eventually

pytestmark = pytest.mark.servers


@pytest.fixture
def hook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.status == 200:
                server.told += [(a["status"], a["name"], a["subject"]) for a in body["alerts"]]
            self.send_response(server.status)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.told = 200, []
        server.url = f"http://127.0.0.1:{server.server_port}/secret"
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


def test_each_alert_is_told_once_when_it_starts_and_once_when_it_ends(bench, hook):
    device = bench.device()
    bench.send(device, *device.records(2))
    bench.sql("UPDATE readings SET import_mwh = import_mwh + 1")
    bench.cli("audit", status=1)
    bench.sql("UPDATE patience SET seconds = 0")
    announcer = Announcer(bench.ledger.connection)
    announcer.poll(hook.url)
    hook.status = 500
    with pytest.raises(GtimeError, match=r"\d answered 500"):
        announcer.poll(hook.url)
    hook.status = 200
    for _ in range(2):
        announcer.poll(hook.url)
    three = [("failed_audit", "ledger"), ("silent_device", "office"), ("stalled_chain", "blocks")]
    assert hook.told == [("firing", *alert) for alert in three]

    bench.sql("UPDATE readings SET import_mwh = import_mwh - 1")
    bench.sql("UPDATE patience SET seconds = 60 WHERE alert = 'silent_device'")
    bench.ledger.cut_blocks()
    bench.cli("audit")
    Announcer(bench.ledger.connection).poll(hook.url)
    assert hook.told[3:] == [("resolved", *alert) for alert in three]


def test_a_running_installation_streams_and_calls_its_webhook(stack, hook):
    def run(*words):
        assert main(["--home", str(stack.path), *words]) == 0

    device, heard = Device("a/+ #"), {}
    with stack.link(device) as link:
        link.send(device.record(), device.record(detail={3: 1500}), device.record(0))
        link.receipt(3)
    address = stack.home.broker()
    with broker.connect(address, ["gtime/points/#", "homeassistant/#"], heard.__setitem__):
        run("stream", address.url(with_login=True))
        run("alerts", "--webhook", hook.url, "--silent-after", "1")
        eventually(lambda: len(heard) == 5)
    topic = "gtime/points/v1/a%2F%2B%20%23"
    state = json.loads(heard.pop(topic))
    assert (state["import_mwh"], state["power_mw"], state["voltage_mv"]) == (1000, 1500, None)
    configs = [json.loads(body) for body in heard.values()]
    assert {(c["state_topic"], c["device"]["name"]) for c in configs} == {(topic, device.point)}
    eventually(lambda: hook.told == [("firing", "silent_device", device.point)])
