"""Tells what kind of file it is, and checks it."""

from ..errors import InputError
from ..records.encoding import MalformedError
from ..records.seal import Pins
from . import proof
from .verdict import Verdict


def is_known(data: bytes) -> bool:
    return data.startswith(b"\xd2\x84") or b"eproof" in data[:200]


def check(name: str, data: bytes, ledger_key: bytes | None, pins: Pins) -> Verdict:
    if not is_known(data):
        raise InputError(f"{name} is not a proof.")
    try:
        return proof.check(data, ledger_key, pins)
    except MalformedError as error:
        return Verdict(problems=[str(error)])
