"""The two questions about a transaction: who signed it, and whether it can be billed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from . import billing
from .record import Record, parse

Signature = Literal["valid", "invalid", "no-key"]


@dataclass(frozen=True)
class Judgement:
    """The figures are None unless the signature is valid and the transaction is billable."""

    signature: Signature
    billable: bool
    """Judged on what the records say, whoever signed them."""
    problems: list[str]
    begin_mwh: int | None = None
    end_mwh: int | None = None
    energy_wh: Decimal | None = None


@dataclass(frozen=True)
class Checked:
    record: Record
    key: bytes | None
    signature: Signature


def judge(records: Sequence[bytes], public_key: bytes | None) -> Judgement:
    """Judge one transaction's records, in any order. One that was sent twice counts once."""
    return conclude([check(parse(data), public_key) for data in dict.fromkeys(records)])


def check(record: Record, key: bytes | None) -> Checked:
    if key is None:
        return Checked(record, None, "no-key")
    return Checked(record, key, "valid" if record.is_signed_by(key) else "invalid")


def worst(signatures: Iterable[Signature]) -> Signature:
    return min(signatures, key=("invalid", "no-key", "valid").index, default="invalid")


def conclude(checked: Sequence[Checked]) -> Judgement:
    checked = sorted(checked, key=lambda item: item.record.page)
    signature = worst(item.signature for item in checked)
    bill = billing.assess([item.record for item in checked])
    unfit = bill.problems
    if signature == "valid" and len({item.key for item in checked}) > 1:
        unfit = [*unfit, "the records are signed with different keys"]
    problems = signature_problems(checked) + unfit
    if problems or bill.span_wh is None:
        return Judgement(signature, not unfit, problems)
    begin, end = bill.span_wh
    energy_wh = Decimal(f"{(end - begin).normalize():f}")
    return Judgement(signature, True, [], int(begin * 1000), int(end * 1000), energy_wh)


def signature_problems(checked: Sequence[Checked]) -> list[str]:
    problems = [
        f"the signature of {item.record.pagination or 'a record'} does not match the key"
        for item in checked
        if item.signature == "invalid"
    ]
    if any(item.signature == "no-key" for item in checked):
        problems.append("there is no public key to check the signature with")
    return problems


def split(checked: Iterable[Checked]) -> list[list[Checked]]:
    """Sort records into transactions by what is signed in them, never by a container's labels."""
    groups: list[list[Checked]] = []
    for item in sorted(checked, key=lambda item: (item.record.source, item.record.page)):
        if groups and _continues(groups[-1], item.record):
            groups[-1].append(item)
        else:
            groups.append([item])
    return groups


def _continues(transaction: Sequence[Checked], record: Record) -> bool:
    first, last = transaction[0].record, transaction[-1].record
    if record.source != last.source or record.fault or last.fault:
        return False
    if record.payload == last.payload:
        return True  # As an extra record, so that a copy is not billed a second time.
    begins = {reading for reading in record.readings if reading.begins}
    return not any(reading.ends for reading in last.readings) and begins <= set(first.readings)
