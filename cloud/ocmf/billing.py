"""Whether what a transaction's records say is fit for billing. Signatures are not looked at."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from .record import Reading, Record

_OBIS = re.compile(r"(?:0?1-\w+:)?0*([0-9A-F]+)\.0*8\.(\w+)(?:[.*]\w+)?")
# The OBIS quantities that count imported energy, the preferred first.
_COMPENSATED = ("98", "152", "B3", "B1")
_IMPORT = (*_COMPENSATED, "1", "B2", "B0")
_REFUSED_USERS = ("MISMATCH", "INVALID", "OUTDATED", "UNKNOWN")


@dataclass(frozen=True)
class Bill:
    problems: list[str]
    span_wh: tuple[Decimal, Decimal] | None = None
    """The register at the begin and at the end, if there is no problem."""


def assess(records: Sequence[Record]) -> Bill:
    """Take one transaction's records, in the order of their pagination."""
    if faults := [record.fault for record in records if record.fault]:
        return Bill(faults)
    problems = list(_record_problems(records))
    registers = _billing_registers(records)
    if len(registers) != 1:
        how_many = "more than one register" if registers else "no register"
        return Bill([*problems, f"{how_many} of imported energy could be billed on"])
    (readings,) = registers
    problems += _reading_problems(readings)
    values = [reading.wh for reading in readings if reading.wh is not None]
    if problems:
        return Bill(list(dict.fromkeys(problems)))
    return Bill([], (values[0], values[-1]))


def _record_problems(records: Sequence[Record]) -> Iterator[str]:
    for before, after in pairwise(records):
        if after.page != before.page + 1:
            yield (
                f"a record is missing or extra: {before.pagination} "
                f"is followed by {after.pagination}"
            )
        if after.source != before.source:
            yield "the records come from different meters"
        if any(reading.ends for reading in before.readings):
            yield f"{after.pagination} comes after the end"
    for record in records:
        if record.is_fiscal:
            yield f"{record.pagination} is a fiscal reading, not part of a transaction"
        if record.user_level in _REFUSED_USERS:
            yield f"the user was not identified (IL is {record.user_level})"
        if any(reading.moment == "X" for reading in record.readings):
            yield "the meter reports a fault during the charge (TX is X)"


def _reading_problems(readings: Sequence[Reading]) -> Iterator[str]:
    begins = [reading for reading in readings if reading.begins]
    ends = [reading for reading in readings if reading.ends]
    for name, marked in (("begin", begins), ("end", ends)):
        if len(marked) != 1:
            yield f"there is {'more than one' if marked else 'no'} reading at the {name}"
    if len(begins) == len(ends) == 1:
        if not (readings[0].begins and readings[-1].ends):
            yield "a reading lies before the begin or after the end"
        if begins[0].clock == "R" != ends[0].clock:
            yield "the begin is on a relative clock and the end is not"
    for reading in readings:
        if reading.state != "G":
            yield f"the meter's state is not good (ST is {reading.state[:8]!a})"
        if "E" in reading.errors:
            yield "the meter marks its energy as unusable (EF has E)"
    yield from _reversals(readings)


def _reversals(readings: Sequence[Reading]) -> Iterator[str]:
    values = [reading.wh for reading in readings if reading.wh is not None]
    if values != sorted(values):
        yield "the register runs backwards"
    if any(after.time < before.time for before, after in pairwise(readings)):
        yield "the time runs backwards"


def _billing_registers(records: Sequence[Record]) -> list[list[Reading]]:
    """Return the readings of the register to bill on, or of several if they are equally fit."""
    registers: dict[str, list[Reading]] = {}
    for record in records:
        # Some meters repeat the begin in the record that holds the end.
        repeated = {readings[0] for readings in registers.values() if readings[0].begins}
        for reading in record.readings:
            if reading.wh is not None and reading not in repeated:
                registers.setdefault(reading.register, []).append(reading)
    ranks = {name: rank for name in registers if (rank := _rank(name, registers[name]))}
    best = min(ranks.values(), default=None)
    return [registers[name] for name, rank in ranks.items() if rank == best]


def _rank(register: str, readings: Sequence[Reading]) -> tuple[int, ...] | None:
    """Lower is better. A meter that names no register is taken to count import."""
    code = _OBIS.fullmatch(register or "1.8.0")
    if not code or code[1] not in _IMPORT:
        return None
    whole = any(r.begins for r in readings) and any(r.ends for r in readings)
    one_tariff = code[2].strip("0") != ""
    return code[1] not in _COMPENSATED, not whole, _IMPORT.index(code[1]), one_tariff
