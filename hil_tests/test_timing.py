"""Nothing that the rest of the firmware does may delay opening the contactor."""

import random

import pytest

from gtime.records.record import Event
from hil_tests.bench import CLOSED, OPEN, PWM


@pytest.mark.parametrize(
    "link",
    [
        pytest.param("up", marks=pytest.mark.virtual(interval_s=1)),
        pytest.param("flapping", marks=pytest.mark.virtual(interval_s=1)),
        pytest.param(
            "flapping with TLS",
            marks=pytest.mark.virtual(interval_s=1, board={"connect_stalls": True}),
        ),
    ],
)
def test_software_alone_opens_within_50_ms_while_signing_writing_and_reconnecting(bench, link):
    chance = random.Random(4)
    bench.set(hold_circuit=False, erase_ms=400, gc_ms=10)
    erases, delays_ms = bench.report["erases"][0], []
    for _ in range(40):
        bench.set(vehicle="C")
        bench.until(lambda: bench.now.closed, 15)
        if link != "up":
            bench.backend.hang_up()
        bench.wait(chance.uniform(0.5, 2.5))
        assert bench.now.closed
        changed_ms = bench.set(vehicle=chance.choice("BBBAE"))
        bench.wait(1.5)
        delays_ms.append(bench.first(changed_ms, lambda row: not row.coil))
    assert max(delays_ms) <= 50
    assert bench.report["erases"][0] > erases
    assert bench.report["erases"][1] == 0
    written = bench.report["next_sequence"]
    bench.until(lambda: len(bench.backend.records) >= written > 200, 99)
    assert bench.events(Event.CHARGER_STALLED) == []


@pytest.mark.virtual
@pytest.mark.parametrize("vehicle", ["B", "C"])
def test_in_an_unforeseen_stall_the_hold_circuit_opens_the_contactor(bench, vehicle):
    bench.set(vehicle="C")
    bench.expect("C2", PWM, CLOSED)
    stalled_ms = bench.now.time_ms
    bench.stall(400, vehicle=vehicle)
    bench.wait(3)
    assert bench.first(stalled_ms, lambda row: not row.coil) <= 50
    assert bench.events(Event.CHARGER_STALLED) == [[]]
    if vehicle == "C":
        assert bench.first(stalled_ms + 100, lambda row: row.coil) >= 800
    else:
        assert (bench.closings(), bench.now.closed) == (1, OPEN)


@pytest.mark.virtual(interval_s=1)
def test_a_charge_that_uses_up_the_erased_flash_pauses_to_erase_more(bench):
    bench.set(erase_ms=400)
    bench.charge()
    bench.until(lambda: bench.closings() == 2, 900)
    bench.wait(10)
    assert "erasing flash" in [reason for _, reason, _ in bench.events(Event.CHARGER_STATE)]
    assert bench.report["erases"][1] == 0
    assert bench.events(Event.JOURNAL_FULL) == []
