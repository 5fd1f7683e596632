"""November 2026 at a point that draws a steady 1 kW, in a community where a kWh costs 0.30."""

from datetime import UTC, datetime

from gtime.records.filings.corrections import Correction

QUARTER, HOUR, DAY = 900, 3600, 86_400
LIMIT_W = 17_250
MONTH = ("--from", "2026-11", "--to", "2026-12")


def at(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


NOVEMBER, DECEMBER = at("2026-11-01"), at("2026-12-01")


def run(device, first, count, step_s, first_wh, wh, *, exports=False):
    """Return evenly spaced readings of a register that rises evenly."""
    start = at(first) if isinstance(first, str) else first
    registers = (1000 * (first_wh + n * wh) for n in range(count))
    return [
        device.record(*((0, mwh) if exports else (mwh, 0)), time=start + n * step_s)
        for n, mwh in enumerate(registers)
    ]


def correction(point, start=NOVEMBER, end=DECEMBER, **effect):
    return Correction(
        time=0, subject=point, start=start, end=end, reason="a test", entered_by="", **effect
    )


def found(cli, *rules, retail="0.30", feed_in="0.08", since="2026-11", currency="EUR"):
    usual = ("--currency", currency, "--from", since)
    entered = cli("community", "add", "lane", *usual, *rules)
    cli("community", "tariff", "lane", "retail", "--price", retail, *usual)
    cli("community", "tariff", "lane", "feed-in", "--price", feed_in, *usual)
    return entered


def join(bench, point, since="2026-11-01", until="2026-12-01"):
    """Its owner has the same name."""
    bench.home.accounts().add(point, "member", None)
    bench.cli("point", "assign", point, "--owner", point, "--from", since)
    bench.cli("community", "join", "lane", point, "--from", since)
    bench.cli("community", "leave", "lane", point, "--from", until)


def hourly_member(
    bench, point, wh=1000, *, exports=False, since="2026-11-01", hours=720, **enrolled
):
    device = bench.device(point, **enrolled)
    bench.send(device, *run(device, since, hours + 1, HOUR, 0, wh, exports=exports))
    join(bench, point, since)
    return device


def settle(cli, start=NOVEMBER):
    """Return a month's standing statements by point."""
    cli("community", "settle")
    listed = cli("community", "statements", "lane")
    return {one["point"]: one for one in listed if abs(one["start"] - start) < DAY}


def write_hourly(path, heading, values, first="2026-11-01", hours=720):
    times = (datetime.fromtimestamp(at(first) + n * HOUR, UTC) for n in range(hours))
    path.write_text(
        "\n".join([f"start,{heading}", *(f"{time:%FT%H:%M},{values}" for time in times)])
    )
    return path
