"""The firmware on timed boards, from `gtime flash` to the ledger. See docs/bench.md."""

import os
from contextlib import ExitStack

import pytest

from hil_tests.bench import Bench
from hil_tests.chip import meters
from hil_tests.chip import site as sites
from hil_tests.chip.charger import ChipCharger, LedgerBackend

MIPS = int(os.environ.get("GTIME_MIPS", "0"))
"""Replaces every board's speed, for `slowest.py`."""


@pytest.fixture
def wired(tmp_path):
    """Return a function that wires a new board: it takes settings, a board and its speed."""
    with ExitStack() as cleanup:

        def wire(settings, board="pico_w", mips=None, *more, **options):
            running = sites.running(tmp_path, settings, board, MIPS or mips, *more, **options)
            site = cleanup.enter_context(running)
            if MIPS:  # Most that are too slow are never heard from.
                site.patience_s = 180
            return site

        yield wire


@pytest.fixture
def loaded(wired):
    """Likewise, with all that the settings name wired to it, and 10 A through each clamp."""

    def wire(*details):
        site = wired(*details)
        meters.wire(site)
        if "charger" in site.settings:
            ChipCharger(site)
        for point in range(len(site.settings["points"])):
            site.load(10, point=point)
        return site

    return wire


@pytest.fixture
def charging(wired, request):
    """Return a function that flashes a charger, and gives its site, its wiring and its bench."""

    def start(*details, words=()):
        site = wired(*details)
        charger = ChipCharger(site)
        site.flash(*words)
        backend = LedgerBackend(site)
        request.addfinalizer(backend.close)
        bench = Bench(charger, backend, virtual=False, clock=lambda: site.board.unix_ms)
        bench.until(lambda: site.records[-1].clock == 0, 60)
        return site, charger, bench

    return start


@pytest.fixture
def assert_within_budgets(request):
    def check(site):
        figures = site.figures()
        print(request.node.name, {name: f"{share:.1%}" for name, share in figures.items()})
        if not MIPS:  # The budgets of time are for a real board's speed.
            assert figures["processor"] <= 2 / 3
            assert figures["beats"] <= 1 / 4
            assert figures["longest beat"] <= 1
        assert figures["stack"] <= 3 / 4
        assert figures["heap"] <= 3 / 4
        assert b"Traceback" not in site.board.console
        assert b"MemoryError" not in site.board.console

    return check
