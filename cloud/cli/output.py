"""How commands report. Results go to standard output, everything else to standard error.

In JSON a dataclass is an object.
"""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, tzinfo
from itertools import chain, islice

from ..common.display import decimal as decimal
from ..common.display import percent as percent
from ..common.display import utc as utc

_ROWS_THAT_SET_WIDTHS = 1_000
_TIMES = ("start", "end")
_SPELLINGS = {"kwh": "kWh", "ma": "mA", "mv": "mV", "url": "URL", "w": "W", "wh": "Wh"}


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, default=vars), flush=True)


def print_json_list(items: Iterable[object]) -> None:
    """Write a list of any length in constant memory."""
    opening = "["
    for item in items:
        print(f"{opening}\n  {json.dumps(item, default=vars)}", end="")
        opening = ","
    print("[]" if opening == "[" else "\n]")


def print_fields(fields: Mapping[str, object]) -> None:
    width = max(map(len, fields))
    for name, value in fields.items():
        print(f"{name:<{width}}  {cell(value)}", flush=True)


def print_result(as_json: bool, fields: Mapping[str, object], zone: tzinfo | None = None) -> None:
    """Given a zone, people get `start` and `end` as its times. JSON keeps Unix seconds."""
    if as_json:
        print_json(fields)
    else:
        shown = _localised(fields, zone).items()
        print_fields({title(name): value for name, value in shown if value is not None})


def print_rows(
    as_json: bool,
    rows: Iterable[Mapping[str, object]],
    headings: Mapping[str, str],
    zone: tzinfo | None = None,
) -> None:
    """Print JSON, or a table of the keys that have a heading."""
    if as_json:
        print_json_list(rows)
    else:
        shown = (_localised(row, zone) for row in rows)
        print_table(list(headings.values()), ([row[key] for key in headings] for row in shown))


def print_csv(lines: Iterable[str]) -> None:
    sys.stdout.writelines(lines)


def print_public_key(as_json: bool, public_key: bytes) -> None:
    from ..records import keys

    if as_json:
        print_json({"key_id": keys.key_id(public_key).hex(), "pem": keys.to_pem(public_key)})
    else:
        print(keys.to_pem(public_key), end="")


def title(name: str) -> str:
    words = " ".join(_SPELLINGS.get(word, word) for word in name.split("_"))
    return words[0].upper() + words[1:]


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Align columns; one whose heading starts with '>' is set to the right."""
    titles = [heading.removeprefix(">") for heading in headings]
    lines = chain([titles], ([cell(value) for value in row] for row in rows))
    first = list(islice(lines, _ROWS_THAT_SET_WIDTHS))
    widths = [max(map(len, column)) for column in zip(*first, strict=True)]
    for line in chain(first, lines):
        cells = zip(line, headings, widths, strict=True)
        print("  ".join(c.rjust(w) if h[0] == ">" else c.ljust(w) for c, h, w in cells).rstrip())


@contextmanager
def progress(label: str, unit: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar for work that lasts more than a second."""
    from tqdm import tqdm

    pause_s = 0.2 if sys.stderr.isatty() else 10
    with tqdm(
        desc=label, unit=f" {unit}", delay=max(1, pause_s), mininterval=pause_s, leave=False
    ) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show


def _localised(fields: Mapping[str, object], zone: tzinfo | None) -> Mapping[str, object]:
    return {
        name: datetime.fromtimestamp(value, zone).isoformat()
        if zone and name in _TIMES and isinstance(value, int)
        else value
        for name, value in fields.items()
    }


def cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, list):
        return ", ".join(map(cell, value)) or "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value))


def print_either(as_json: bool, value: object, text: str) -> None:
    if as_json:
        print_json(value)
    else:
        print(text)
