"""Makes firmware modules take less of a board's memory, without changing what they do.

MicroPython keeps every name that it has loaded for good, and they come to a third of what the code
takes. So this drops what only the type checker reads, writes private constants out, and gives
parameters and private attributes one of a few short names. Functions keep theirs, for tracebacks.
"""

import ast
import itertools
import keyword
import re
import string
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

_PRIVATE_CONSTANT = re.compile(r"_[A-Z][A-Z0-9_]*")
_LARGEST_SMALL_INTEGER = 2**30 - 1
_Function = ast.FunctionDef | ast.Lambda


def compact(sources: dict[str, str]) -> dict[str, str]:
    """`sources` must be all modules that will run together, by their names."""
    trees = {name: ast.parse(source) for name, source in sources.items()}
    for tree in trees.values():
        _drop_types(tree)
        _write_out_constants(tree)
    everything = ast.Module([node for tree in trees.values() for node in tree.body], [])
    _shorten_parameters(everything)
    _shorten_attributes(everything)
    _keep_tuples_bare(everything)
    return {name: ast.unparse(tree) for name, tree in trees.items()}


def _drop_types(tree: ast.Module) -> None:
    tree.body = [
        node
        for node in tree.body
        if not ast.unparse(node).startswith(("TYPE_CHECKING = ", "if TYPE_CHECKING:"))
    ]
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id == "TYPE_CHECKING":
            node.id = "False"


def _write_out_constants(tree: ast.Module) -> None:
    values: dict[str, int] = {}
    kept = []
    for node in tree.body:
        constants = _constants(node, values)
        values |= constants
        kept += [] if constants else [node]
    tree.body = kept
    for use in ast.walk(tree):
        if isinstance(use, ast.Name) and use.id in values:
            use.id = f"({values[use.id]})"


def _constants(node: ast.stmt, known: dict[str, int]) -> dict[str, int]:
    """Return what a statement defines, if that is private small integers and nothing else."""
    if isinstance(node, ast.Assign):
        defined: dict[str, object] = {}
        with suppress(NameError):
            exec(ast.unparse(node), {"__builtins__": {"range": range}, **known}, defined)
        small = {
            name: value
            for name, value in defined.items()
            if _PRIVATE_CONSTANT.fullmatch(name)
            and type(value) is int
            and abs(value) <= _LARGEST_SMALL_INTEGER
        }
        if len(small) == len(defined):
            return small
    return {}


def _shorten_parameters(tree: ast.Module) -> None:
    """Leave those that any call gives by keyword, and those of functions that hold another's."""
    by_keyword = {node.arg for node in ast.walk(tree) if isinstance(node, ast.keyword)}
    for function in ast.walk(tree):
        if not isinstance(function, _Function):
            continue
        uses = [node for node in ast.walk(function) if isinstance(node, ast.Name)]
        every = [node for node in ast.walk(function) if isinstance(node, ast.arg)]
        names = [node.arg for node in every]
        free = _short_names({use.id for use in uses} | set(names))
        for parameter in function.args.args:
            name = parameter.arg
            if name != "self" and name not in by_keyword and names.count(name) == 1:
                parameter.arg = next(free)
                for use in uses:
                    use.id = parameter.arg if use.id == name else use.id


def _shorten_attributes(tree: ast.Module) -> None:
    """Two names may share a short one unless they can meet on one object."""
    classes = [node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]
    family = _families(classes)
    uses: dict[str, list[ast.Attribute]] = defaultdict(list)
    families: dict[str, set[int]] = defaultdict(set)
    for definition in classes:
        for node in ast.walk(definition):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self":
                uses[node.attr].append(node)
                families[node.attr].add(family[definition.name])
    own = {id(node) for nodes in uses.values() for node in nodes}
    fixed = {n.attr for n in ast.walk(tree) if isinstance(n, ast.Attribute) and id(n) not in own}
    fixed |= {n.name for n in ast.walk(tree) if isinstance(n, ast.FunctionDef)}
    fixed |= {n.id for n in ast.walk(tree) if isinstance(n, ast.Name)}
    taken: dict[int, set[str]] = defaultdict(set)
    for name in sorted(set(uses) - fixed):
        if name.startswith("_") and not name.startswith("__"):
            short = next(_short_names(fixed.union(*(taken[at] for at in families[name])), "_"))
            for at in families[name]:
                taken[at].add(short)
            for node in uses[name]:
                node.attr = short


def _families(classes: list[ast.ClassDef]) -> dict[str, int]:
    """Number the classes by name, alike where inheritance joins them."""
    family = {definition.name: number for number, definition in enumerate(classes)}
    for definition in classes:
        for base in definition.bases:
            joined = family.get(ast.unparse(base).rpartition(".")[2]), family[definition.name]
            family = {name: joined[1] if at in joined else at for name, at in family.items()}
    return family


def _keep_tuples_bare(tree: ast.Module) -> None:
    """`unparse` would write `a, b = (c, d)`, which allocates, and interrupts must not."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple):
            items = node.value.elts
            node.value = ast.Name(", ".join(map(ast.unparse, items))) if items[1:] else node.value


def _short_names(unusable: set[str], prefix: str = "") -> Iterator[str]:
    for length in itertools.count(1):
        for letters in itertools.product(string.ascii_lowercase, repeat=length):
            name = prefix + "".join(letters)
            if name not in unusable and not keyword.iskeyword(name):
                yield name
