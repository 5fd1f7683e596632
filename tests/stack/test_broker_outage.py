import httpx
import pytest

from gtime.stack import database
from tests.support.servers import eventually


def health(stack):
    return httpx.get(f"{stack.endpoints['web']}/health", trust_env=False).status_code


def is_firing(stack):
    return "broker_unreachable" in [alert["name"] for alert in stack.json("alerts")]


@pytest.mark.slow
@pytest.mark.servers
def test_an_installation_without_its_broker_says_so_until_that_is_back(stack, mosquitto):
    eventually(lambda: health(stack) == 200)
    assert stack.json("status")["healthy"]
    if mosquitto:
        mosquitto.kill()
    else:  # The supervisor would start it again at once.
        (broker,) = stack.services("broker")
        broker.suspend()
    try:
        eventually(lambda: health(stack) == 503, 30)
        assert is_firing(stack)
        assert "NOT REACHED" in stack.run("status").stdout
    finally:
        mosquitto.start() if mosquitto else broker.resume()
    eventually(lambda: health(stack) == 200)
    assert not is_firing(stack)
    stack.stop()
    with database.open_ledger(stack.home) as ledger:
        assert ledger.connection.execute("SELECT * FROM broker_contact").fetchall() == []
