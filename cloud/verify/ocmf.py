"""Checks a file of OCMF records."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cache
from typing import Any

from ..errors import InputError
from ..ocmf import container, keys, record, transaction
from ..ocmf.transaction import Checked, Judgement
from .verdict import Verdict

_SIGNATURES = {"valid": "valid", "invalid": "NOT valid", "no-key": "not checked"}
_KEYS = {
    "given": "the one that you gave",
    "file": "found in the file, which proves only that the two belong together; "
    "compare it with the key on the meter",
    None: "none; give the meter's to `gtime verify --key`",
}


def check(name: str, data: bytes, meter_key: bytes | None) -> Verdict:
    """With `meter_key`, keys in the file are ignored."""
    checked = _check_records(container.read(name, data), meter_key)
    fiscal = [item for item in checked if item.record.is_fiscal]
    groups = transaction.split(item for item in checked if not item.record.is_fiscal)
    judged = [(group, transaction.conclude(group)) for group in groups]
    problems = transaction.signature_problems(fiscal)
    for group, judgement in judged:
        place = f"{_pages(group)}: " if len(groups) > 1 else ""
        problems += [place + problem for problem in judgement.problems]
    if not groups:
        problems.append("there are only fiscal readings, and no transaction to bill")
    signature = transaction.worst(item.signature for item in checked)
    billable = bool(groups) and all(judgement.billable for _, judgement in judged)
    energies = [judgement.energy_wh for _, judgement in judged if judgement.energy_wh is not None]
    energy_wh = None if problems else _plain(sum(energies, Decimal()))
    has_key = any(item.key is not None for item in checked)
    key_source = "file" if has_key else None
    if meter_key:
        key_source = "given"
    result = {
        "type": "ocmf",
        **_outcome(signature, billable, energy_wh),
        "key_source": key_source,
        "records": list(map(_record, checked)),
        "transactions": [_transaction(*pair) for pair in judged],
    }
    lines: dict[str, object] = {
        "Signature": _SIGNATURES[signature],
        "Billable": _billable(signature, billable),
        "Energy": energy_wh and f"{energy_wh} Wh",
        "Key": _KEYS[key_source],
    }
    for number, key in enumerate(dict.fromkeys(item.key for item in checked if item.key), 1):
        lines[f"Public key {number}"] = key.hex()
    for number, pair in enumerate(judged, 1):
        lines[f"Transaction {number}"] = _summary(*pair)
    return Verdict(result, lines, problems)


def _check_records(values: Sequence[container.Value], meter_key: bytes | None) -> list[Checked]:
    """A record with no key beside it takes the one that came with the same meter's others."""
    records = [record.parse(value.record) for value in values]
    written = [
        value.key or record.appended_key for value, record in zip(values, records, strict=True)
    ]
    by_meter = {record.source: key for record, key in zip(records, written, strict=True) if key}

    @cache
    def read(text: str) -> bytes | None:
        try:
            return keys.parse(text) if text else None
        except InputError:
            return b""  # A damaged key is one that no signature matches.

    return [
        transaction.check(record, meter_key or read(key or by_meter.get(record.source, "")))
        for record, key in zip(records, written, strict=True)
    ]


def _outcome(signature: str, billable: bool, energy_wh: str | None) -> dict[str, Any]:
    if signature == "valid":
        verdict = "accept" if billable else "bad-transaction"
    else:
        verdict = "bad-signature" if signature == "invalid" else "no-key"
    return {
        "verdict": verdict,
        "signature": signature,
        "billable": billable,
        "energy_wh": energy_wh,
    }


def _record(checked: Checked) -> dict[str, Any]:
    return {
        "pagination": checked.record.pagination,
        "algorithm": checked.record.algorithm,
        "signature": checked.signature,
    }


def _transaction(group: Sequence[Checked], judgement: Judgement) -> dict[str, Any]:
    return {
        "meter": _meter(group),
        "pagination": [checked.record.pagination for checked in group],
        **_outcome(judgement.signature, judgement.billable, _plain(judgement.energy_wh)),
    }


def _summary(group: Sequence[Checked], judgement: Judgement) -> str:
    parts = [f"{_pages(group)} of meter {_meter(group)!a}"]
    if readings := [reading for checked in group for reading in checked.record.readings]:
        parts.append(f"{readings[0].time.isoformat(' ')} to {readings[-1].time.isoformat(' ')}")
    if any(reading.clock == "U" or "t" in reading.errors for reading in readings):
        parts.append("times not vouched for")
    energy_wh = _plain(judgement.energy_wh)
    return ", ".join([*parts, f"{energy_wh} Wh" if energy_wh else "refused"])


def _billable(signature: str, billable: bool) -> str:
    if not billable:
        return "NO"
    return "yes" if signature == "valid" else "only with a valid signature"


def _meter(group: Sequence[Checked]) -> str:
    gateway, meter = group[0].record.source
    return (meter or gateway)[:80]


def _pages(group: Sequence[Checked]) -> str:
    ends = (checked.record.pagination or "a damaged record" for checked in (group[0], group[-1]))
    return " to ".join(dict.fromkeys(ends))


def _plain(number: Decimal | None) -> str | None:
    return None if number is None else f"{number.normalize():f}"
