"""Tells what kind of file it is, and checks it."""

import re

from ..errors import InputError
from ..records import encoding
from ..records.encoding import MalformedError
from ..records.seal import Pins
from . import proof
from .verdict import Verdict

# XML, or a record near the start; after any byte-order mark, and with UTF-16's zeros left out.
_OCMF = re.compile(rb"[\xef\xbb\xbf\xfe\xff\s]*+(<[?!a-zA-Z]|[\s -~]{0,200}OCMF\|)")


def is_ocmf(data: bytes) -> bool:
    return bool(_OCMF.match(data[:4096].replace(b"\0", b"")))


def is_known(data: bytes) -> bool:
    return data.startswith(b"\xd2\x84") or _names(data, "proof") or _names(data, "dossier")


def check(name: str, data: bytes, ledger_key: bytes | None, pins: Pins) -> Verdict:
    if is_ocmf(data):
        from . import ocmf

        return ocmf.check(name, data, None)  # The ledger's key says nothing about a meter.
    if not is_known(data):
        raise InputError(f"{name} is neither a proof nor a certificate, nor OCMF.")
    try:
        if _names(data, "dossier"):
            return _check_dossier(data, ledger_key, pins)
        return proof.check(data, ledger_key, pins)
    except MalformedError as error:
        return Verdict(problems=[str(error)])


def _names(data: bytes, statement_type: str) -> bool:
    """Look before parsing, so that a proof need not wait for every kind of filing to load."""
    return encoding.encode(statement_type) in data[:200]


def _check_dossier(data: bytes, ledger_key: bytes | None, pins: Pins) -> Verdict:
    from ..records.dossier import Opened
    from ..records.filings.charging import Bill
    from ..records.filings.origin import Certificate
    from . import certificate, receipt

    opened = Opened(data, ledger_key, pins)
    if opened.is_about(Certificate):
        return certificate.check(opened)
    if opened.is_about(Bill):
        return receipt.check(opened)
    raise MalformedError("it is about something unknown; a newer GTIME may read it")
