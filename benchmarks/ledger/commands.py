"""Commands timed as processes, from their start to their end."""

import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from tests.support.installation import GTIME

from . import baselines, report
from .rig import BACKLOG, Rig

_SLOWEST_AUDIT = 200  # Entries a second, below which it is given up
_PAUSE_S = 0.25
_STARTS = 11


def audit(rig: Rig) -> None:
    if not rig.fleet.records:
        rig.deliver(rig.sign(0.55, BACKLOG))
    smaller = _audit_once(rig)
    rig.deliver(rig.fleet.sign(rig.fleet.records, BACKLOG))
    larger = _audit_once(rig)
    report.figure("Growth of memory", f"{larger / smaller:.2f} times")


def _audit_once(rig: Rig) -> float:
    """Return the peak memory in megabytes.

    A shared machine's speed drifts within seconds. So after each second the audit is stopped, with
    its clock, and the ceiling is measured in the pause.
    """
    rig.wait_until_idle()
    rig.ledger.cut_blocks()
    records, peak, seconds, ceilings = rig.fleet.records, 0.0, 0.0, []
    command = [*GTIME, "--home", str(rig.installation.path), "audit", "--json"]
    with baselines.ceiling_meter() as ceiling, tempfile.TemporaryFile() as output:
        ceilings.append(ceiling(_PAUSE_S))
        before, resumed = _cpu_seconds(rig), time.monotonic()
        with psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL) as process:
            try:
                while not _ends_within(process, 1):
                    peak = max(peak, _megabytes(process))
                    with _stopped(process):
                        seconds += time.monotonic() - resumed
                        ceilings.append(ceiling(_PAUSE_S))
                        resumed = time.monotonic()
                    if seconds > 60 + records / _SLOWEST_AUDIT:
                        raise TimeoutError("the audit did not end")
            finally:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        seconds += time.monotonic() - resumed
        used = _cpu_seconds(rig) - before
        output.seek(0)
        found = json.load(output)
    if not found["ok"] or found["records"] != records:
        raise SystemExit(f"The audit of {records:,} records found: {found}")
    report.profile(used, records, seconds)
    report.rate("Audit, with its start", records / seconds, statistics.fmean(ceilings), 70)
    report.figure("Peak memory", f"{peak:.0f} MB, resident in all its processes")
    return peak


@contextmanager
def _stopped(root: psutil.Process) -> Iterator[None]:
    stopped = []
    with suppress(psutil.NoSuchProcess):
        for process in [root, *root.children(recursive=True)]:
            process.suspend()
            stopped.append(process)
    try:
        yield
    finally:
        for process in stopped:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def _ends_within(process: psutil.Popen, seconds: float) -> bool:
    with suppress(psutil.TimeoutExpired):
        process.wait(seconds)
        return True
    return False


def _megabytes(root: psutil.Process) -> float:
    with suppress(psutil.NoSuchProcess):
        return sum(one.memory_info().rss for one in [root, *root.children(recursive=True)]) / 1e6
    return 0


def _cpu_seconds(rig: Rig) -> Counter[str]:
    used = rig.cpu_seconds()
    used["audit"] = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    return used


def startup(rig: Rig) -> None:
    if not rig.fleet.records:
        rig.deliver(rig.fleet.sign(0, 1))
    proof = rig.installation.path.with_name("record.proof")
    rig.installation.run("prove", rig.fleet.devices[0].point, 0, "--output", proof)
    key = rig.ledger.current_key().public_key.hex()
    bare = _median_seconds(sys.executable, "-c", "pass")
    report.figure("A bare interpreter", f"{bare:.3f} s, the median of {_STARTS}")
    for words in (["--help"], ["verify", str(proof), "--key", key]):
        took = _median_seconds(*GTIME, *words)
        value = f"{took:.3f} s, {took / bare:.1f} times as long"
        report.figure(f"gtime {words[0]}", value, "0.3 s", took <= 0.3)


def _median_seconds(*command: str) -> float:
    def once() -> float:
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True, timeout=60)
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(_STARTS))
