"""Counts the instructions of sampling and signing on the emulated Cortex-M3."""

import gc
import math
from array import array

import micropython
from bench_board import CYCLE_FRAMES, KEY, Board, cycle, start

from core import p256
from core.digest import sha256

_TIMER = 0x40000000
_INSTRUCTIONS_PER_TICK = 40
_TICKS_MASK = 0x3FFFFFFF
_SECONDS = 60
_BLOCK_CYCLES = 5  # A tenth of a second, as in a burst.
_SIGNATURES = 16


@micropython.viper
def _run_timer(timer: ptr32):  # noqa: F821
    timer[2] = timer[1] = -1
    timer[0] = 1


@micropython.viper
def _ticks(timer: ptr32) -> int:  # noqa: F821
    return timer[1] & ((1 << 30) - 1)


def since(before):
    return ((before - _ticks(_TIMER)) & _TICKS_MASK) * _INSTRUCTIONS_PER_TICK


def cost(function, *arguments):
    before = _ticks(_TIMER)
    function(*arguments)
    return since(before)


def allocated(function, *arguments):
    gc.collect()
    gc.disable()
    before = gc.mem_alloc()
    function(*arguments)
    used = gc.mem_alloc() - before
    gc.enable()
    return used


def sampling():
    """Per pair. The windows, the registers and the collections they cause are all counted."""
    board = Board("")
    meter = start(board)
    sampler, wave = meter._metering._sampler, array("H", list(board.wave) * _BLOCK_CYCLES)

    def feed(sink, cycles):
        for _ in range(cycles // _BLOCK_CYCLES):
            sink.feed(wave, 0, _BLOCK_CYCLES * CYCLE_FRAMES)

    feed(sampler, 250)
    pairs = _SECONDS * board.sample_rate_hz
    figures = {"pair": cost(feed, sampler, 50 * _SECONDS) / pairs}
    blocks = sorted(cost(feed, sampler, _BLOCK_CYCLES) for _ in range(45))
    figures["kernel"] = blocks[22] / (_BLOCK_CYCLES * CYCLE_FRAMES)  # The median closes no window.
    sampler.close_window()
    figures["bytes"] = allocated(feed, sampler, 45)
    figures["window_bytes"] = allocated(sampler.close_window)
    meter.step()
    figures["turn"] = min(cost(meter.step) for _ in range(5))
    import plain

    floats = plain.Sampler()
    figures["plain_pair"] = cost(feed, floats, 50) / (50 * CYCLE_FRAMES)
    figures["plain_bytes"] = 45 * allocated(floats.feed, wave, 0, CYCLE_FRAMES)
    assert math.isclose(
        floats.power_w(), meter._metering.points[0].latest[0].power_uw / 1e6, rel_tol=0.01
    )
    return figures


def three_phases():
    """Cycles of 81 and 80 frames in turn, so that windows differ and blocks end anywhere."""
    sampler = start(Board(""), phases=3)._metering._sampler
    wave = array("H", (list(cycle(10, 81)) + list(cycle(9))) * 3)

    def feed():
        for _ in range(8 * _SECONDS):
            sampler.feed(wave, 0, 200)
            sampler.feed(wave, 200, len(wave) // 2)

    return {"three_phases": cost(feed) / (3 * 8 * _SECONDS * len(wave) // 2)}


def bursts():
    """As an ESP32 samples: 200 frames at 2 kHz, then a gap of 100."""
    board = Board("")
    board.sample_rate_hz = 2_000
    sampler, wave = start(board)._metering._sampler, array("H", list(cycle(10, 40)) * 5)

    def feed():
        for _ in range(7 * _SECONDS):
            sampler.skip(100)
            sampler.feed(wave, 0, 200)

    return {"bursts": cost(feed) / (7 * _SECONDS * 200)}


def signing():
    """The worst of several signatures, with a meter in the heap for the collector to walk."""
    meter = start(Board(""))
    signer = meter._device.signer
    totals, longest = [], 0
    for number in range(_SIGNATURES):
        work, total, done = signer.sign(bytes([number]) * 120), 0, False
        while not done:
            # Nothing here allocates, so every collection is counted.
            before = _ticks(_TIMER)
            try:
                next(work)
            except StopIteration:
                done = True
            spent = since(before)
            total, longest = total + spent, max(longest, spent)
        totals.append(total)
    collection = cost(gc.collect)
    import plain

    digest, made = sha256(b"sample"), []
    plainly = cost(lambda: made.append(plain.sign(KEY, digest)))
    assert p256.finish(p256.verify(signer.public_key, digest, made[0]))
    return {
        "collection": collection,
        "signature": max(totals),
        "slice": longest,
        "plain_signature": plainly,
    }


_run_timer(_TIMER)
