"""The fields of every kind of signed statement."""

import re
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import get_args

import gtime
from gtime.records import statement

SHAPES = Path(__file__).with_name("statements.json")


def of_statements():
    """A kind registers itself on import, so every module that declares one is imported first."""
    root = Path(gtime.__file__).parent
    for path in root.rglob("*.py"):
        if re.search("\n    (TYPE|VERSION) = ", path.read_text()):
            import_module(".".join(("gtime", *path.relative_to(root).with_suffix("").parts)))
    return {
        name if version == 1 else f"{name}, version {version}": _shape(kind)
        for (name, version), kind in statement._TYPES.items()
    }


def _shape(kind):
    if is_dataclass(kind):
        return {field.name: _shape(field.type) for field in fields(kind)}
    inner = [_shape(part) for part in get_args(kind) if is_dataclass(part)]
    text = re.sub(r"[\w.]+\.|<class '|'>", "", str(kind))
    return [text, *inner] if inner else text
