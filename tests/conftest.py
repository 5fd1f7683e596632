import json
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from gtime.ledger import migrating, schema
from gtime.stack import database
from gtime.stack.home import Home

pytest.register_assert_rewrite("tests.support")

from tests.support import servers  # noqa: E402
from tests.support.firmware import Firmware  # noqa: E402
from tests.support.installation import Installation  # noqa: E402
from tests.support.ledgers import Bench  # noqa: E402

HERE = Path(__file__).parent

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=200
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """Other people's recordings and vectors, which may not be copied into this repository."""
    folder = HERE.parent.parent / "shared" / "data"
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("../shared/data is absent")
    return folder


@pytest.fixture(scope="session")
def reference():
    return json.loads((HERE / "reference" / "records-v1.json").read_text())


@pytest.fixture(scope="session")
def firmware():
    interpreter = Firmware()
    with interpreter.process:
        yield interpreter


@pytest.fixture(scope="session")
def database_server():
    server = servers.Timescale() if servers.ROOT else servers.Embedded()
    yield server
    server.remove()


@pytest.fixture(scope="session")
def migrated(database_server):
    """A database to copy, since that is quicker than migrating each."""
    url = servers.new_database(database_server)
    with schema.connect(url) as connection:
        migrating.migrate(connection)
    return url


@pytest.fixture
def bench(database_server, migrated, tmp_path):
    home = Home(tmp_path / "home")
    home.create()
    url = servers.new_database(database_server, migrated)
    home.remember(database=url)
    with database.connect(home, url) as ledger:
        database.begin(home, ledger)
        yield Bench(home, url, ledger)


@pytest.fixture
def mosquitto():
    broker = servers.Mosquitto().start() if servers.ROOT else None
    yield broker
    if broker:
        broker.remove()


@pytest.fixture
def embedded(tmp_path):
    """An installation on the embedded servers, not yet started."""
    installation = Installation(tmp_path / "home")
    yield installation
    if installation.process:
        installation.stop()


@pytest.fixture
def stack(request, mosquitto, embedded):
    """A running installation, on TimescaleDB and Mosquitto where they are at hand."""
    if mosquitto:
        url = servers.new_database(request.getfixturevalue("database_server"))
        # One ingestor keeps messages in order, so that a test need not wait for each receipt.
        embedded.options = ("--database", url, "--broker", mosquitto.url, "--ingestors", 1)
    return embedded.up()


@pytest.fixture
def web(bench):
    from tests.support.web import serving

    with serving(bench) as site:
        yield site


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    from tests.support.web import Browser

    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium or its driver is absent")
    found = Browser(tmp_path_factory.mktemp("downloads"))
    yield found
    found.driver.quit()
