"""Writes docs/kits.md and its wiring diagrams from the kits themselves. `make kits` runs it."""

from pathlib import Path

from gtime.fleet import kits, sheets

DOCS = Path(__file__).resolve().parent.parent / "docs"
_SHOWN = "pico_w"
_OPENING = """<!-- Written by `make kits`. Change cloud/fleet/kits.py or tools/draw_kits.py. -->
# Kits

A kit is a build whose settings GTIME knows, and whose readings are measured, not estimated. Read
[Hardware](hardware.md) first. **No kit has been built**, and their metering chip has only been run
as [our model of it](metering-chip.md#what-has-been-checked).

```sh
gtime flash --list-kits
gtime flash --kit one-phase --board pico_w --wiring kit.svg
gtime flash --kit one-phase --board pico_w --port /dev/ttyACM0 --wifi MyNetwork --point flat-1
```

The second line draws the wiring and lists the parts. The third ends with
[a check of each clamp](boards.md#checking-the-clamps). AC adapters differ by a tenth, so
[calibrate](boards.md#calibrating) each phase before you share costs by its readings.

| Option | Default | Sets |
|---|---|---|
| `--point` | `--name`, or else `house` or `car` | The metering point |
| `--volts` | 230 | The mains voltage that the AC adapters are made for |
| `--clamp`, `--burden-ohm` | The kit's | Another clamp. A 1 V one reaches 72 % of its rating. |
| `--amperes` | 16 | A charger's rating, from 6 to 32. Its breaker and cables must carry that. |
"""


def files() -> dict[Path, str]:
    found, page = {}, [_OPENING]
    for name, kit in kits.KITS.items():
        links = []
        for board in kits.boards_for(name):
            path = f"images/kits/{name}-{board}.svg"
            found[DOCS / path] = sheets.draw(
                name, board, kits.settings(name, board, kits.Choices())
            )
            links.append(f"[{sheets.board_name(board)}]({path})")
        page += [
            f"## `{name}`\n\n{kit.summary}, good for {kit.uses}.",
            f"Wiring and parts: {', '.join(links)}.\n",
            f"![Its wiring on a {sheets.board_name(_SHOWN)}](images/kits/{name}-{_SHOWN}.svg)\n",
        ]
    return found | {DOCS / "kits.md": "\n".join(page)}


if __name__ == "__main__":
    for file, text in files().items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text, encoding="utf-8")
