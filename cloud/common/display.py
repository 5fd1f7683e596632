"""Numbers and times as people read them."""

from datetime import UTC, datetime


def decimal(value: int | None, places: int) -> str | None:
    """Show a count of small units in a larger one, exactly."""
    if value is None:
        return None
    whole, fraction = divmod(abs(value), 10**places)
    return f"{'-' if value < 0 else ''}{whole}.{fraction:0{places}d}"


def utc(unix_seconds: int | None) -> str | None:
    if unix_seconds is None:
        return None
    try:
        return f"{datetime.fromtimestamp(unix_seconds, UTC):%Y-%m-%d %H:%M:%S}"
    except (ValueError, OverflowError, OSError):
        return str(unix_seconds)


def percent(ppm: int | None) -> str | None:
    """Round down, so that no share is overstated."""
    return None if ppm is None else f"{decimal(ppm // 1000, 1)} %"
