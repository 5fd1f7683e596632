"""The fields of every kind of signed statement."""

import re
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import get_args

import gtime.records.dossier
import gtime.records.filings
import gtime.trust.offline

SHAPES = Path(__file__).with_name("statements.json")


def of_statements():
    return {name: _shape(kind) for name, kind in gtime.records.statement._TYPES.items()}


def _shape(kind):
    if is_dataclass(kind):
        return {field.name: _shape(field.type) for field in fields(kind)}
    inner = [_shape(part) for part in get_args(kind) if is_dataclass(part)]
    text = re.sub(r"[\w.]+\.|<class '|'>", "", str(kind))
    return [text, *inner] if inner else text
