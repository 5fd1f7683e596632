import time
from contextlib import ExitStack

import pytest

from gtime.demo.board import VirtualBoard
from tests.support import servers
from tests.support.installation import deliver
from tests.support.outsider import START

pytestmark = pytest.mark.servers


@servers.needs_real_servers
def test_two_ingestors_killed_in_turn_leave_one_chain(mosquitto, database_server, embedded):
    url = servers.new_database(database_server)
    embedded.up("--database", url, "--broker", mosquitto.url, "--ingestors", "2")
    points = ["a", "b", "c"]
    with ExitStack() as cleanup:
        devices = [cleanup.enter_context(VirtualBoard(embedded.virtual_meter(p))) for p in points]
        for device in devices:
            device.set_clock(START * 1000)
        for _ in range(6):
            servers.eventually(lambda: len(embedded.services("ingestor")) == 2)
            for step in range(20):
                for device in devices:
                    device.request(run_ms=1000)
                if step == 10:
                    min(
                        embedded.services("ingestor"), key=lambda process: process.create_time()
                    ).kill()
                time.sleep(0.02)
        counts = [deliver(device)["receipted"] for device in devices]
    for point, count in zip(points, counts, strict=True):
        sequences = [reading["sequence"] for reading in embedded.json("readings", point)]
        assert sequences == list(range(len(sequences)))
        assert len(sequences) >= count > 120
    assert embedded.json("audit")["ok"]
    assert embedded.json("status")["quarantined"] == 0
