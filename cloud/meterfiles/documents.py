"""Rows from JSON: one for each record with a time, labelled by what encloses it."""

import json
import re
from collections.abc import Iterator
from itertools import chain

from ..inputs.document import MAX_DEPTH, is_too_deep
from . import dates
from .delimited import clean
from .model import FileError, Native, Row, bounded, check_size

_SPACE = re.compile(r"\s*")
_Record = dict[str, str]


def rows(text: str) -> list[Row]:
    if is_too_deep(text):
        raise FileError(f"it is nested deeper than the limit of {MAX_DEPTH} levels.")
    records: list[_Record] = []
    names: dict[str, None] = {}
    for record in _records(list(_documents(text)), {}):
        if any(dates.is_date(cell) or dates.is_epoch(cell) for cell in record.values()):
            records.append(record)
            names.update(dict.fromkeys(record))
            check_size(len(records), len(names), len(records) * len(names))
    body = (Row(n, [record.get(name, "") for name in names]) for n, record in enumerate(records, 1))
    return bounded(chain([Row(0, list(map(_text, names)))], body))


def _documents(text: str) -> Iterator[object]:
    """Yield the one document, or each of JSON Lines."""
    decoder = json.JSONDecoder(
        parse_float=Native, parse_int=Native, parse_constant=str, object_pairs_hook=_object
    )
    at = 0
    try:
        while (space := _SPACE.match(text, at)) and space.end() < len(text):
            document, at = decoder.raw_decode(text, space.end())
            yield document
    except json.JSONDecodeError as error:
        raise FileError(f"the JSON breaks at line {error.lineno}: {error.msg}.") from None


def _object(pairs: list[tuple[str, object]]) -> dict[str, object] | list[object]:
    """An object keyed by time is a list, which also keeps both of a repeated hour."""
    if pairs and all(dates.is_date(key) or dates.is_epoch(key) for key, _ in pairs):
        return [
            {"time": key, **value} if isinstance(value, dict) else {"time": key, "value": value}
            for key, value in pairs
        ]
    members = dict(pairs)
    if len(members) < len(pairs):
        raise FileError("an object has the same key twice. Remove one.")
    return members


def _records(node: object, labels: _Record) -> Iterator[_Record]:
    if isinstance(node, list):
        if _is_flat(node):
            yield labels | {f"column {n}": _text(item) for n, item in enumerate(node, 1)}
        else:
            for item in node:
                yield from _records(item, labels)
    elif isinstance(node, dict):
        fields = dict(_fields(node, ""))
        lists = {name: value for name, value in fields.items() if isinstance(value, list)}
        own = {name: _text(value) for name, value in fields.items() if name not in lists}
        columns = {name: value for name, value in lists.items() if _is_flat(value)}
        nested = {name: value for name, value in lists.items() if name not in columns}
        inherited = labels | {name: cell for name, cell in own.items() if _is_label(cell)}
        check_size(0, len(inherited), 0)
        for name, value in nested.items():
            yield from _records(value, inherited | {"series": _text(name)})
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1 and any(columns.values()):
            for cells in zip(*columns.values(), strict=True):
                yield inherited | dict(zip(columns, map(_text, cells), strict=True))
        elif not nested:
            yield labels | own


def _fields(node: dict[str, object], prefix: str) -> Iterator[tuple[str, object]]:
    for key, value in node.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key[:80]}.")
        else:
            yield prefix + key, value


def _is_flat(items: list[object]) -> bool:
    return not any(isinstance(item, list | dict) for item in items)


def _is_label(cell: str) -> bool:
    """An enclosing total or period says nothing about one record."""
    return not isinstance(cell, Native) and not dates.is_date(cell)


def _text(value: object) -> str:
    if isinstance(value, Native):
        return value
    return "" if value is None else clean(str(value)).encode(errors="replace").decode()
