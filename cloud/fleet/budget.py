"""Whether settings fit a microcontroller's processor and memory.

The costs were measured on the emulated Pico W, and are rounded up. tests/chip/test_budgets.py runs
the largest builds that they admit.
"""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from ..errors import InputError


@dataclass(frozen=True)
class Cost:
    """Heap in bytes, and the share of a Pico W's processor in thousandths."""

    first_bytes: int
    each_bytes: int = 0
    first_permille: int = 0
    each_permille: int = 0


_COSTS = {
    "firmware": Cost(103_500, first_permille=80),  # With TLS, and a backlog on its way
    "point": Cost(0, 1_900),
    "sampled clamp": Cost(19_000, 900, 24, 6),
    "chip's clamp": Cost(8_000, 550, 0, 8),
    "charger": Cost(24_000, first_permille=150),
    "p1": Cost(12_500, 3_200, 40, 70),
    "modbus": Cost(13_500, 3_000),
    "s0": Cost(2_000, 300, 0, 10),
}
_RECORD_MS, _MODBUS_POLL_MS = 430, 60
_BURSTS_PERMILLE = 120  # They give way to other work, but only so far.
_MOST_PERMILLE = 550  # A Pico rests for two fifths of the time, and a backlog has to shrink.
# For Python. A Pico 2 W is only credited with its faster clock.
_MIPS = {"pico_w": 47, "pico_2_w": 56, "esp32": 58, "esp32_s3": 58, "esp32_c3": 58}
_DAY_S = 86_400
_MOST_ON_A_PICO_W = 205_440 * 3 // 4
# On an ESP32 TLS takes 25 kB less of Python's heap, and garbage is given 10 kB there.
_LESS_ON_AN_ESP32 = 15_000
_ESP32_FIRST_HEAP, _ESP32_FOR_TLS = 56 * 1024, 36 * 1024


def check(board: str, settings: dict[str, Any]) -> None:
    """`settings` must have passed the firmware's own check."""
    if board not in _MIPS:
        return
    if board == "pico_w" and (needed := heap_bytes(settings)) > _MOST_ON_A_PICO_W:
        raise InputError(
            f"These settings need {needed // 1000} kB of memory, and a Pico W can spare "
            f"{_MOST_ON_A_PICO_W // 1000}. Give some points to another board, or use pico_2_w."
        )
    shortest_s = shortest_interval_s(board, settings)
    if shortest_s is None:
        raise InputError(
            f"{board} cannot keep up with these points. Poll less often, give some of them to "
            "another board, or use raspberry_pi."
        )
    if (interval_s := settings.get("interval_s") or 900) < shortest_s:
        raise InputError(
            f"{board} cannot sign a reading of each of these points every {interval_s} s. "
            f"Set interval_s to {shortest_s} or more, or use raspberry_pi."
        )


def check_esp32_memory(
    board: str, settings: dict[str, Any], heap: int, free_blocks: list[int]
) -> None:
    """Python's heap doubles when it is full, out of the largest block that TLS would have had.

    `heap` is its size so far, and `free_blocks` are the largest of each region with Wi-Fi on.
    """
    heap, blocks = max(heap, _ESP32_FIRST_HEAP), sorted([0, *free_blocks])
    needed = heap_bytes(settings) - _LESS_ON_AN_ESP32
    while heap < needed and blocks[-1]:
        taken = min(heap, blocks[-1])
        heap, blocks = heap + taken, sorted([*blocks[:-1], blocks[-1] - taken])
    if heap < needed or blocks[-1] < _ESP32_FOR_TLS:
        raise InputError(
            f"This {board} has too little memory: these settings would leave TLS "
            f"{blocks[-1] // 1024} KiB in one piece, and it needs {_ESP32_FOR_TLS // 1024}. "
            "Use one with PSRAM and MicroPython's SPIRAM image, or a Pico."
        )


def heap_bytes(settings: dict[str, Any]) -> int:
    """The firmware sends a backlog in larger messages the more room it has."""
    least = sum(cost.first_bytes + count * cost.each_bytes for cost, count in _uses(settings))
    return least + max(_MOST_ON_A_PICO_W - least, 0) // 5


def shortest_interval_s(board: str, settings: dict[str, Any]) -> int | None:
    permille = sum(cost.first_permille + n * cost.each_permille for cost, n in _uses(settings))
    for source in (point.get("source") or {} for point in settings["points"]):
        if source.get("type") == "modbus":
            permille += -(-_MODBUS_POLL_MS // (source.get("poll_s") or 5))
    in_bursts = board.startswith("esp32") and settings["board"].get("channels")
    left = (_MOST_PERMILLE - _BURSTS_PERMILLE * bool(in_bursts)) * _MIPS[board] // _MIPS["pico_w"]
    signing_ms = _RECORD_MS * len(settings["points"])
    fitting = (s for s in range(1, 901) if _DAY_S % s == 0 and signing_ms <= s * (left - permille))
    return next(fitting, None)


def _uses(settings: dict[str, Any]) -> list[tuple[Cost, int]]:
    uses = Counter({"firmware": 1, "point": len(settings["points"])})
    for point in settings["points"]:
        if point.get("source"):
            uses[point["source"]["type"]] += 1
        for phase in point.get("phases") or ():
            uses["chip's clamp" if phase.get("input") else "sampled clamp"] += 1
    uses["charger"] = settings["role"] == "save"
    # A converter that only reads the pilot needs its ring all the same.
    uses["sampled clamp"] = max(uses["sampled clamp"], bool(settings["board"].get("mcp3208")))
    return [(_COSTS[name], count) for name, count in uses.items() if count]
