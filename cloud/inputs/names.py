"""Names that people give to things."""

from ..errors import InputError

_JOINERS = dict.fromkeys((0x200C, 0x200D))  # Invisible, but some scripts need them.


def check(what: str, text: str, most_bytes: int = 64) -> str:
    if text != text.strip() or not text.translate(_JOINERS).isprintable():
        raise InputError(f"The {what} {text[:80]!a} has control characters or spaces at an end.")
    if not 0 < len(text.encode()) <= most_bytes:
        raise InputError(f"The {what} {text[:80]!r} must take 1 to {most_bytes} bytes in UTF-8.")
    return text


def reason(text: str) -> str:
    """Check why an entry is made. It stays in the ledger for good."""
    return check("reason", text.strip(), 400)
