"""What a build cannot be used for, which its installer must hear before wiring it up."""

from typing import Any

_CONSEQUENCE = (
    "They earn no certificate, bills and statements mark them, and a charger's sessions do not "
    "verify as billable. `gtime flash --list-kits` shows builds that measure."
)


def of_build(board: str, settings: dict[str, Any]) -> list[str]:
    points = settings.get("points", ())
    causes = {point["name"]: _why_estimated(board, point.get("phases") or ()) for point in points}
    caveats = [
        f"The readings of {name!r} will be estimates, since {cause}."
        for name, cause in causes.items()
        if cause
    ]
    caveats += [_CONSEQUENCE] if caveats else []
    if board == "esp32_c3" and any((p.get("source") or {}).get("type") == "s0" for p in points):
        caveats.append(
            "An ESP32-C3 has no counter, and may miss a few pulses at each reconnection."
        )
    return caveats


def _why_estimated(board: str, phases: list[dict[str, Any]] | tuple[()]) -> str | None:
    if any(phase.get("assumed_voltage_mv") for phase in phases):
        return "its voltage is assumed"
    if any(phase.get("voltage_lag_deg") for phase in phases):
        return "one voltage stands for other phases"
    if board.startswith(("esp32", "raspberry_pi")) and any("current_channel" in p for p in phases):
        return "this board samples in bursts"
    return None
