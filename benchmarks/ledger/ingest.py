"""Records through the broker into the database, counted at their receipts."""

import statistics
import threading
from collections import Counter

import psutil

from tests.support import servers

from . import baselines, report
from .fleet import Message
from .load import Outcome
from .rig import BACKLOG, Rig

_STEADY_RATE = 1200
_PLAIN_RECORDS_PER_SECOND = 750  # Of --seconds; about half of what it can take
_PLAIN_WINDOW = 200


def profiled(rig: Rig, messages: list[Message], window: int = 0, spacing_s: float = 0) -> Outcome:
    before = rig.cpu_seconds()
    with rig.watching_lock() as held:
        outcome = rig.deliver(messages, window, spacing_s)
    report.profile(rig.cpu_seconds() - before, outcome.records, outcome.seconds)
    share = statistics.fmean(held)
    report.figure(
        "The writers' lock", f"held {share:.0%}, {1e6 * share / outcome.rate:.0f} µs a record"
    )
    if outcome.resent:
        report.figure("Sent again", f"{outcome.resent:,} messages")
        rig.wait_until_idle()
    return outcome


def drain(rig: Rig) -> float:
    """Deliver a backlog, and return its rate."""
    return _against_ceiling(rig, "32 records a message", rig.sign(0.55, BACKLOG), 55)


def _against_ceiling(rig: Rig, name: str, messages: list[Message], least_percent: int) -> float:
    """A shared machine's speed drifts, so the higher of the ceilings before and after counts."""
    before = baselines.ceiling()
    rate = profiled(rig, messages).rate
    report.rate(name, rate, max(before, baselines.ceiling()), least_percent)
    return rate


def backlog(rig: Rig) -> None:
    drain(rig)
    rig.check_stored_once()


def live(rig: Rig) -> None:
    messages = rig.sign(0.25, 1)
    rate = _against_ceiling(rig, "One record a message", messages, 25)
    rig.check_stored_once()

    sample = messages[: int(_PLAIN_RECORDS_PER_SECOND * rig.sizes.seconds) + 1]
    url = servers.new_database(rig.timescale)
    with baselines.plain_pipeline(rig.mosquitto.port, url, rig.fleet) as process_id:
        before = rig.cpu_seconds()
        plain = rig.deliver(list(map(baselines.for_plain, sample)), _PLAIN_WINDOW)
        used = rig.cpu_seconds() - before
        used["plain pipeline"] = sum(psutil.Process(process_id).cpu_times()[:2])
    report.profile(used, plain.records, plain.seconds)
    times = rate / plain.rate
    value = f"{plain.rate:,.0f} records/s; GTIME takes {times:.1f} times as many"
    report.figure("The plain pipeline", value, "4 times", times >= 4)


def steady(rig: Rig) -> None:
    messages = rig.fleet.sign(_STEADY_RATE * rig.sizes.steady_seconds, 1)
    # Memory is first read a fifth of the way in, when keys are cached and blocks have been cut.
    warm_s = len(messages) / _STEADY_RATE / 5
    early: Counter[str] = Counter()
    timer = threading.Timer(warm_s, lambda: early.update(rig.megabytes()))
    timer.daemon = True
    timer.start()
    outcome = profiled(rig, messages, rig.sizes.devices, 1 / _STEADY_RATE)
    late = rig.megabytes()
    median, high, worst = map(outcome.delay_ms, (0.5, 0.99, 1))
    value = f"99 % within {high:.0f} ms; median {median:.0f} ms, longest {worst:.0f} ms"
    report.figure(f"Receipts at {outcome.rate:,.0f} a second", value, "500 ms", high <= 500)
    for kind, size in late.most_common():
        value = f"{early[kind]:.0f} MB after {warm_s:.0f} s, {size:.0f} MB at the end"
        report.figure(f"Memory of {kind}", value)
    rig.check_stored_once()


def overload(rig: Rig) -> None:
    outcome = profiled(rig, rig.fleet.sign(0, BACKLOG), window=rig.sizes.devices)
    value = f"{outcome.rate:,.0f} records/s; half had receipts in {outcome.delay_ms(0.5):,.0f} ms"
    report.figure("Every device at once", value)
    rig.check_stored_once()
    report.figure("Stored exactly once", f"all {outcome.records:,} records", "none lost")
