"""Finds the slowest processor at which each role still passes its test. See docs/hardware.md."""

import os
import subprocess
import sys
from itertools import takewhile

SPEEDS = (47, 30, 24, 19, 15, 12, 9)
"""In millions of instructions a second. The tests themselves hold the first."""
METER = "test_stand_ins.py::test_a_meter_is_right_leading_and_lagging_and_through_a_reconnection"
CHARGER = "test_stand_ins.py::test_a_charger_closes_once_books_the_charge_and_opens_in_time"
LISTENING = "test_stand_ins.py::test_a_monitor_books_another_chargers_energy_at_any_duty"
METER_KIT = "test_kits.py::test_a_meter_sees_everything_through_stalls_and_an_update"
CHARGER_KIT = "test_kits.py::test_a_chargers_session_becomes_a_bill_and_a_billable_record"
ROLES = {
    "meter on pico_w": f"{METER}[pico_w-47]",
    "meter on esp32": f"{METER}[esp32-47]",
    "charger on pico_w": f"{CHARGER}[pico_w-47]",
    "charger on esp32": f"{CHARGER}[esp32-47]",
    "listening on esp32_s3": f"{LISTENING}[esp32_s3-47]",
    "charger kit on pico_w": f"{CHARGER_KIT}[charger-pico_w]",
    "charger kit on esp32": f"{CHARGER_KIT}[charger-esp32]",
    "meter kit on pico_w": f"{METER_KIT}[three-phase-pico_w]",
    "meter kit on esp32": f"{METER_KIT}[three-phase-esp32]",
    "meter on pico_2_w": f"{METER}[pico_2_w-47]",
    "charger on pico_2_w": f"{CHARGER}[pico_2_w-47]",
    "meter on esp32_s3": f"{METER}[esp32_s3-58]",
    "meter on esp32_c3": f"{METER}[esp32_c3-58]",
}
_PASSED, _FAILED = 0, 1


def passes(role, mips):
    words = [sys.executable, "-m", "pytest", "-q", "--timeout=900", "--tb=line"]
    environment = os.environ | {"GTIME_MIPS": str(mips)}
    done = subprocess.run(
        [*words, f"tests/chip/{ROLES[role]}"],
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode in (_PASSED, _FAILED), done.stdout + done.stderr
    failures = [line for line in done.stdout.splitlines() if line.startswith(("E ", "FAILED"))]
    print(f"  {role} at {mips}: {failures[0][:200] if failures else 'passed'}", flush=True)
    return done.returncode == _PASSED


def slowest(role):
    return min([SPEEDS[0], *takewhile(lambda mips: passes(role, mips), SPEEDS[1:])])


if __name__ == "__main__":
    for name in [name for name in ROLES if all(word in name.split() for word in sys.argv[1:])]:
        print(f"{name}: {slowest(name)}", flush=True)
