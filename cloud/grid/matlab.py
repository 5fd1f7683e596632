"""The numbers in a MATPOWER case file. Nothing in the file is executed.

Understood are matrices, arithmetic, and the rescaling of whole columns with which distribution
cases convert ohms and kW. Any other statement could change the data, and so is refused.
"""

import ast
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from .network import Real

COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
    "dcline": "",
}
_INDEXES = {
    "idx_bus": ["PQ", "PV", "REF", "NONE", *COLUMNS["bus"].split()],
    "idx_gen": COLUMNS["gen"].split(),
    "idx_brch": COLUMNS["branch"].split(),
}
_MOST_CHARACTERS = 200  # Of one expression, which also bounds its depth.
_MOST_STATEMENTS = 2_000
_TOKEN = re.compile(
    r"""(?P<comment>[%#].*)|(?P<continued>\.\.\..*\n?)"""
    r"""|(?P<text>(?<![\w\])}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+")"""
    r"""|(?P<open>[(\[{])|(?P<close>[)\]}])|(?P<end>[;,\n])|[^][(){};,\n%#'".]++|."""
)
_BLOCK_COMMENT = re.compile(r"^[ \t]*%([{}])[ \t]*$")
_PART = re.compile(r"\w+\.(\w+)\s*\(\s*(:|\d+)\s*,\s*(\w+|\[[\w\s,]*\])\s*\)")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS = {name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "acos")}


def read(text: str, source: str) -> tuple[float, dict[str, Real]]:
    """Return the base power and the matrices."""
    script = _Script(source)
    skipping = 0
    for count, (line, statement) in enumerate(_statements(text, source)):
        if count > _MOST_STATEMENTS:
            raise InputError(f"{source} has more than the limit of {_MOST_STATEMENTS} statements.")
        word = re.split(r"\W", statement, maxsplit=1)[0]
        try:
            if skipping:
                if skipping == 1 and word in ("else", "elseif"):
                    raise ValueError
                skipping += (word in ("if", "for", "while", "switch", "try")) - (word == "end")
            elif word == "if":
                skipping = int(script.number(statement[2:]) == 0)
            elif word == "return" or (word == "function" and count):
                break
            elif word not in ("function", "end", "define_constants"):
                script.take(statement, line)
        except (ValueError, LookupError, SyntaxError, OverflowError):
            raise InputError(
                f"{source}, line {line}: {statement[:60]!a} is not understood, and case files are "
                "never executed. Write the case out as plain numbers with MATPOWER's savecase."
            ) from None
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in script.matrices and name not in script.numbers:
            raise InputError(f"{source} sets no mpc.{name}. Give a MATPOWER case file.")
    return script.numbers["baseMVA"], script.matrices


def _statements(text: str, source: str) -> Iterator[tuple[int, str]]:
    """Yield each statement and its first line. In brackets, a vertical tab is a joined line."""
    parts: list[str] = []
    depth, line, first = 0, 1, 1
    for token in _TOKEN.finditer(_without_block_comments(text) + "\n"):
        kind = token.lastgroup
        line += token[0].endswith("\n")
        depth += (kind == "open") - (kind == "close")
        if kind == "end" and not depth:
            if statement := "".join(parts).strip():
                yield first, statement
            parts, first = [], line
        elif kind != "comment":
            parts.append({"continued": "\v", "text": "''"}.get(kind or "", token[0]))
    if depth:
        raise InputError(f"{source}, line {first}: the brackets do not match. Is the file cut off?")


def _without_block_comments(text: str) -> str:
    lines, depth = re.split(r"\r\n?|\n", text.replace("\u00a0", " ")), 0
    for number, line in enumerate(lines):
        if mark := _BLOCK_COMMENT.match(line):
            depth = max(depth + (1 if mark[1] == "{" else -1), 0)
        elif depth:
            lines[number] = ""
    return "\n".join(lines)


class _Script:
    def __init__(self, source: str) -> None:
        self.source = source
        self.matrices: dict[str, Real] = {}
        self.numbers = {"pi": np.pi, "Inf": np.inf}
        for names in COLUMNS.values():
            self.numbers |= {name: float(n) for n, name in enumerate(names.split(), 1)}

    def take(self, statement: str, line: int) -> None:
        target, value = map(str.strip, statement.split("=", 1))
        if value in _INDEXES:
            if any(map(str.__ne__, re.findall(r"\w+", target), _INDEXES[value])):
                raise ValueError
        elif part := _PART.fullmatch(target):
            self.matrices[part[1]][self._place(part)] = self._evaluate(value)
        elif not (whole := re.fullmatch(r"(\w+\.)?(\w+)(\.[\w.]+)?", target)):
            raise ValueError
        elif whole[2] in COLUMNS and not whole[3]:
            self.matrices[whole[2]] = self._matrix(value, line)
        elif whole[2] == "baseMVA" or not (whole[1] or value.startswith(("[", "{", "'"))):
            self.numbers[whole[2]] = self.number(value)

    def number(self, text: str) -> float:
        return float(np.asarray(self._evaluate(text)).item())

    def _matrix(self, text: str, line: int) -> Real:
        if text[:1] + text[-1:] != "[]":
            raise ValueError
        rows: list[list[float]] = []
        for written in text[1:-1].split("\n"):
            for cells in filter(None, map(str.split, written.replace(",", " ").split(";"))):
                rows.append([self._cell(cell, line) for cell in cells])
                if len(cells) != len(rows[0]):
                    raise InputError(
                        f"{self.source}, line {line}: this row has {len(cells)} values, "
                        f"and the first has {len(rows[0])}."
                    )
            line += 1 + written.count("\v")
        return np.array(rows, float)

    def _cell(self, text: str, line: int) -> float:
        try:
            return float(text)
        except ValueError:
            try:
                return self.number(text)
            except (ValueError, LookupError, SyntaxError):
                raise InputError(
                    f"{self.source}, line {line}: {text[:40]!a} is not a number."
                ) from None

    def _place(self, part: re.Match[str]) -> tuple[slice, list[int]]:
        columns = [int(self.number(name)) - 1 for name in re.findall(r"\w+", part[3])]
        row = 0 if part[2] == ":" else int(part[2]) - 1
        if min(columns) < 0 or not 0 <= row < len(self.matrices[part[1]]):
            raise ValueError
        return slice(None) if part[2] == ":" else slice(row, row + 1), columns

    def _evaluate(self, text: str) -> Any:
        if len(text) > _MOST_CHARACTERS or "**" in text:
            raise ValueError
        parts: dict[str, Real] = {}

        def named(part: re.Match[str]) -> str:
            name = f"_{len(parts)}"
            parts[name] = self.matrices[part[1]][self._place(part)]
            return name

        text = re.sub(r"\w+\.baseMVA", "baseMVA", _PART.sub(named, " ".join(text.split())))
        with np.errstate(all="ignore"):
            return _value(
                ast.parse(text.replace("^", "**"), mode="eval").body, self.numbers | parts
            )


def _value(node: ast.expr, names: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(int() | float() as number):
            return float(number)
        case ast.Name(name):
            return names[name]
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_value(operand, names))
        case ast.Call(ast.Name(name), [argument], []):
            return _FUNCTIONS[name](_value(argument, names))
        case ast.BinOp(_, ast.Pow(), ast.BinOp(_, ast.Pow()) | ast.UnaryOp(_, ast.BinOp())):
            pass  # MATLAB groups a chain of powers from the left, Python from the right.
        case ast.BinOp(left, operator, right):
            first, other = _value(left, names), _value(right, names)
            # With any other shapes, MATLAB's operator would be one of matrix algebra.
            if np.size(other) == 1 and (np.size(first) == 1 or not isinstance(operator, ast.Pow)):
                return _OPERATORS[type(operator)](first, other)
            if np.size(first) == 1 and isinstance(operator, ast.Mult):
                return first * other
    raise ValueError
