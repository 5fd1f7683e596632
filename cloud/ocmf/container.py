"""Files of OCMF records: the XML container, and bare text."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from defusedxml import ElementTree

from ..errors import InputError
from ..inputs.text import decode, is_garbled
from . import keys

MAX_BYTES = 4 * 2**20
MAX_RECORDS = 1000
MAX_ELEMENTS = 20 * MAX_RECORDS
MAX_DEPTH = 16
_HEADER = "OCMF|"
_DECLARATION = re.compile(r"<\?xml\s[^<>]*+>")
_ENCODING = re.compile(r"""\s*+<\?xml\s[^<>]*?encoding=["']([\w-]++)""")
_UP_TO_SIGNATURE = re.compile(r".*\}(?:\|.*?$)?", re.DOTALL | re.MULTILINE)


@dataclass(frozen=True)
class Value:
    record: bytes
    key: str = ""
    """As written beside the record; empty if there is none."""


def read(name: str, data: bytes) -> list[Value]:
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES:,} bytes for OCMF.")
    text = decode(data, name)
    if is_garbled(text) and (declared := _ENCODING.match(text)):
        text = decode(data, name, declared[1])
    if text.count(_HEADER) > MAX_RECORDS:
        raise _too_many(name)
    values = list(_from_xml(name, text) if text.lstrip().startswith("<") else _from_text(text))
    if len(values) > MAX_RECORDS:
        raise _too_many(name)
    if not values:
        raise InputError(f"{name} holds no OCMF record. Ask its issuer for the signed data.")
    return values


def write(record: str, public_key: bytes) -> bytes:
    """Return the container of one record and its SubjectPublicKeyInfo."""
    root = Element("values")
    value = SubElement(root, "value")
    SubElement(value, "signedData", format="OCMF", encoding="plain").text = record
    SubElement(value, "publicKey", encoding="hex").text = public_key.hex()
    indent(root)
    return bytes(tostring(root, "UTF-8", xml_declaration=True)) + b"\n"


def _too_many(name: str) -> InputError:
    return InputError(f"{name} holds more than the limit of {MAX_RECORDS:,} records. Split it.")


def _from_text(text: str) -> Iterator[Value]:
    for piece in text.split(_HEADER)[1:]:
        whole = _UP_TO_SIGNATURE.match(piece)
        yield Value((_HEADER + (whole[0] if whole else piece)).encode(errors="surrogateescape"))


def _from_xml(name: str, text: str) -> Iterator[Value]:
    for parent in _elements(name, text):
        beside = [_text(child) for child in parent if child.tag == "publicKey"]
        for child in parent:
            if child.tag not in ("signedData", "encodedData"):
                continue
            record = _text(child).encode()
            if not record.startswith(_HEADER.encode()):
                record = keys.octets(_text(child)).strip()
            # To pass over it would vouch for a file of which only a part was checked.
            if not record.startswith(_HEADER.encode()):
                raise InputError(
                    f"{name} holds signed data that is not OCMF, the only meter format that "
                    "GTIME checks. Try the S.A.F.E. Transparenzsoftware."
                )
            yield Value(record, beside[0] if len(beside) == 1 else "")


def _elements(name: str, text: str) -> Iterator[Element]:
    """Yield each element once it is whole, without its namespace. There may be several roots."""
    if "<!DOCTYPE" in text:
        raise InputError(f"{name} has a DOCTYPE, which OCMF does not use. Remove it.")
    if is_garbled(text):
        raise InputError(f"{name} is not UTF-8. Use the file as it was issued.")
    source = io.StringIO(f"<file>{_DECLARATION.sub('', text)}</file>")
    depth = 0
    try:
        events = ElementTree.iterparse(source, ("start", "end"), forbid_dtd=True)
        for count, (event, element) in enumerate(events):
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH or count > 2 * MAX_ELEMENTS:
                raise InputError(
                    f"{name} passes the limit of {MAX_DEPTH} levels or {MAX_ELEMENTS:,} elements."
                )
            if event == "end":
                element.tag = element.tag.rpartition("}")[2]
                yield element
    except ElementTree.ParseError as error:
        raise InputError(
            f"{name}, line {error.position[0]}: the XML is broken or cut short. Fetch it again."
        ) from None


def _text(element: Element) -> str:
    return (element.text or "").strip()
