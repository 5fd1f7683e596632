"""From a file to text."""

import codecs
from pathlib import Path

from ..errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook",
    b"\x1f\x8b": "compressed",
}


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    if len(data) > most_bytes:
        raise InputError(f"{path} is larger than the limit of {most_bytes:,} bytes.")
    return data


def read_text(path: Path, most_bytes: int, encoding: str | None = None) -> str:
    return decode(read_bytes(path, most_bytes), str(path), encoding)


def decode(data: bytes, source: str, encoding: str | None = None) -> str:
    """Decode by the byte-order mark, else as UTF-8.

    Bytes of an unknown code page become lone surrogates, so that they are harmless in a title or
    a comment; `is_garbled` finds them in a value that matters.
    """
    for magic, name in _OTHER_FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"{source} is {name}. Save it as plain text or CSV.")
    encoding = encoding or _encoding_of(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try cp1252 or utf-8.") from None
    except UnicodeError:
        raise InputError(f"{source} is not valid {encoding}.") from None
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def is_garbled(text: str) -> bool:
    return not text.isascii() and any("\udc80" <= character <= "\udcff" for character in text)


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if sample[offset::2].count(0) > len(sample) // 4:
            return encoding
    return "utf-8"
