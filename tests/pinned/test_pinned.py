"""What commands, routes and views say is held to what they said before. See docs/development.md."""

import json
import os
import tarfile
import time

import pytest
import time_machine

from tests.pinned import every_feature, reports
from tests.pinned.transcript import Transcript
from tests.stored.make import anonymous
from tests.support.ledgers import ARCHIVES, STORED, from_archive
from tests.support.web import serving

_DAY_S = 86_400


@pytest.fixture
def clock():
    real_now_s = int(time.time())
    with time_machine.travel(every_feature.MORNING, tick=False) as traveller:
        traveller.real_now_s = real_now_s
        yield traveller


def test_a_home_that_uses_every_feature_says_what_it_said(clock, web, tmp_path):
    web.context.costly.spend = lambda key: None
    say = Transcript(web, tmp_path, clock.real_now_s)
    every_feature.Home(say, clock).make()
    reports.of_commands(say, every_feature.PERIOD)
    reports.of_routes(say, ["boss", "bo", "cy"])
    say.call("eye", "GET /metrics")
    reports.of_views(say, every_feature.PERIOD)
    say.sql("SELECT position, type, subject, since, until, body FROM filings")
    say.assert_is_pinned("every-feature")
    if version := os.environ.get("GTIME_KEEP_FEATURES"):
        web.bench.ledger.cut_blocks()
        web.bench.home.remember(database=None)
        with tarfile.open(STORED / f"features-{version}.tar.xz", "x:xz") as archive:
            archive.add(web.bench.home.path, "./home", filter=anonymous)


def test_the_api_is_described_as_it_was(web, tmp_path):
    say = Transcript(web, tmp_path)
    described = web.get(None, "openapi.json")
    for part in (described.pop("paths"), described["components"].pop("schemas")):
        say.said |= json.loads(json.dumps(part, sort_keys=True))
    say.said["the rest"] = described
    say.assert_is_pinned("openapi")


@pytest.mark.slow
@pytest.mark.parametrize("name", ARCHIVES)
def test_a_stored_home_says_what_it_said(name, clock, database_server, migrated, tmp_path):
    with from_archive(name, database_server, migrated, tmp_path) as bench, serving(bench) as site:
        ((last_s,),) = bench.sql("SELECT extract(epoch FROM max(time))::bigint FROM blocks")
        clock.move_to(last_s)
        site.account("auditor", "operator")
        period = [time.strftime("%FT%H:00", time.gmtime(last_s + n)) for n in (-_DAY_S, 3600)]
        say = Transcript(site, tmp_path)
        reports.of_commands(say, period)
        reports.of_routes(say, ["auditor"])
        reports.of_views(say, period)
        say.assert_is_pinned(name)
