"""The firmware on the emulated Pico W, from `gtime flash` to the ledger. See docs/bench.md."""

from contextlib import ExitStack

import pytest

from hil_tests.chip import site as sites


@pytest.fixture
def wired(tmp_path):
    """Return a function that wires a new board as some settings say."""
    with ExitStack() as cleanup:
        yield lambda settings: cleanup.enter_context(sites.running(tmp_path, settings))


@pytest.fixture
def assert_within_budgets(request):
    def check(site):
        figures = site.figures()
        print(request.node.name, {name: f"{share:.1%}" for name, share in figures.items()})
        assert figures["processor"] <= 2 / 3
        assert figures["stack"] <= 3 / 4
        assert figures["heap"] <= 3 / 4
        assert b"Traceback" not in site.pico.console
        assert b"MemoryError" not in site.pico.console

    return check
