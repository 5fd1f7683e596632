import httpx
import pytest

from gtime.stack import database
from tests.support import servers
from tests.support.servers import eventually


def health(stack):
    return httpx.get(f"{stack.endpoints['web']}/health", trust_env=False).status_code


def is_firing(stack):
    return "broker_unreachable" in [alert["name"] for alert in stack.json("alerts")]


def assert_outage_is_told(stack, begin, end):
    eventually(lambda: health(stack) == 200)
    assert stack.json("status")["healthy"]
    begin()
    try:
        eventually(lambda: health(stack) == 503, 30)
        assert is_firing(stack)
        assert "NOT REACHED" in stack.run("status").stdout
    finally:
        end()
    eventually(lambda: health(stack) == 200)
    assert not is_firing(stack)
    stack.stop()
    with database.open_ledger(stack.home) as ledger:
        assert ledger.connection.execute("SELECT * FROM broker_contact").fetchall() == []


@pytest.mark.servers
@pytest.mark.skipif(not servers.ROOT, reason="GTIME_TEST_SERVERS is not set")
def test_an_installation_says_that_its_mosquitto_is_gone_until_that_is_back(stack, mosquitto):
    assert_outage_is_told(stack, mosquitto.kill, mosquitto.start)


@pytest.mark.slow
def test_a_broker_that_hangs_counts_as_gone(embedded):
    (broker,) = embedded.up().services("broker")
    assert_outage_is_told(embedded, broker.suspend, broker.resume)
