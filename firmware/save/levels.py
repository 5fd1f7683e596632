"""What the pilot's levels and duty, and the cable's resistor, mean. Duty is in 1/100 per cent."""

STEADY_HIGH = 10_000
STEADY_LOW = 0
MIN_OFFER_MA = 6_000
MAX_OFFER_MA = 80_000
DIODE_BELOW_MV = -10_500


def letter(high_mv: int) -> str:
    """Read the positive half. A level that belongs to no state counts as E."""
    if not 1_500 <= high_mv <= 13_000:
        return "E"
    if high_mv >= 7_500:
        return "A" if high_mv >= 10_500 else "B"
    return "C" if high_mv >= 4_500 else "D"


def duty_for(current_ma: int) -> int:
    """Return the duty that offers no more than this. Below 6 A nothing can be offered."""
    if current_ma < MIN_OFFER_MA:
        return STEADY_HIGH
    if current_ma < 52_500:
        return min(current_ma // 6, 8_500)
    return min(current_ma, MAX_OFFER_MA) // 25 + 6_400


def current_for(duty: int) -> int | None:
    """Return what a duty offers, or None where it calls for digital communication."""
    if 300 <= duty <= 700:
        return None
    if not 800 <= duty <= 9_700:
        return 0
    if duty <= 8_500:
        return max(6 * duty, MIN_OFFER_MA)
    return min(25 * (duty - 6_400), MAX_OFFER_MA)


def cable_rating_ma(proximity_ohm: int) -> int:
    """Between two ratings take the lower; outside all of them there is no cable."""
    if not 80 <= proximity_ohm <= 2_460:
        return 0
    if proximity_ohm <= 308:
        return 63_000 if proximity_ohm <= 140 else 32_000
    return 20_000 if proximity_ohm <= 936 else 13_000
