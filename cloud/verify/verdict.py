"""The outcome of checking a file."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Verdict:
    result: dict[str, Any] = field(default_factory=dict)
    lines: dict[str, object] = field(default_factory=dict)
    """The result, for people."""
    problems: list[str] = field(default_factory=list)
