"""Prints figures beside their targets."""

from collections import Counter


def figure(name: str, value: str, target: str = "", met: bool = True) -> None:
    verdict = f"  (target {target}: {'met' if met else 'MISSED'})" if target else ""
    print(f"  {name:<27} {value}{verdict}", flush=True)


def rate(name: str, per_second: float, ceiling: float, least_percent: int) -> None:
    percent = 100 * per_second / ceiling
    value = f"{per_second:,.0f} records/s, {percent:.1f} % of a ceiling of {ceiling:,.0f}"
    figure(name, value, f"{least_percent} %", percent >= least_percent)


def profile(cpu_seconds: Counter[str], records: int, seconds: float) -> None:
    parts = [f"{kind} {1e6 * used / records:.1f}" for kind, used in cpu_seconds.most_common()]
    total = sum(cpu_seconds.values())
    figure("CPU µs a record", f"{1e6 * total / records:.1f}: {', '.join(parts)}")
    figure("", f"{records:,} records in {seconds:.1f} s, with {total / seconds:.2f} cores busy")
