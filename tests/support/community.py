"""A roof, a flat and a shop in Brussels, on the day in October when the clocks go back."""

from dataclasses import replace

from gtime.community.rules import statements
from gtime.ledger import runner
from tests.support.origin import HOUR, meter

MIDNIGHT = 1_792_879_200  # 25 October 2026
DAY = ("--from", "2026-10-25")
HOURS = 25


def found(cli, *rules, minutes=60):
    cli("site", "--timezone", "Europe/Brussels")
    usual = ("--currency", "EUR", *DAY)
    rules = ("--commission", "10", "--minutes", minutes, "--suppliers", "community", *rules)
    cli("community", "add", "lane", *usual, *rules)
    cli("community", "tariff", "lane", "retail", "--price", "0.33", *usual)
    cli("community", "tariff", "lane", "feed-in", "--price", "0.10", *usual)


def join(cli, point, until="2026-10-26"):
    cli("community", "join", "lane", point, *DAY)
    if until:
        cli("community", "leave", "lane", point, "--from", until)


def neighbours(bench, until="2026-10-26"):
    """Return the shop's meter, which has sent nothing yet."""
    found(bench.cli)
    meter(bench, "roof", "rita", [3000] * HOURS, start=MIDNIGHT, exports=True)
    meter(bench, "flat", "finn", [2000] * HOURS, start=MIDNIGHT)
    late = meter(bench, "shop", "sam")
    for point in ("roof", "flat", "shop"):
        join(bench.cli, point, until)
    return late


def settle(bench):
    ledger = replace(bench.ledger, now=lambda: MIDNIGHT + 8 * 24 * HOUR)
    runner.run(ledger, statements.CONTRACT)
    return {one["point"]: one for one in reversed(bench.cli("community", "statements", "lane"))}
