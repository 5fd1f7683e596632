"""A public key given as a file or as text."""

import re
from pathlib import Path

from ..errors import InputError
from ..records import keys
from ..records.encoding import MalformedError
from .text import read_text

_MOST_BYTES = 16 * 1024


def read_public_key(given: str, folder: Path = Path(), place: str = "") -> bytes:
    """Take PEM, a hexadecimal point, or the name of a file in `folder` that holds either."""
    try:
        if "-----" in given or re.fullmatch(r"[0-9a-fA-F]{64,}", given):
            return keys.parse_public_key(given.replace("\\n", "\n"))
        place = f"{place}: {given}" if place else given
        return keys.parse_public_key(read_text(folder / given, _MOST_BYTES))
    except MalformedError as error:
        raise InputError(f"{place or 'The public key'}: {error}.") from None
