"""What a person may say about a file. Each field is named like its flag, and may be left out."""

from dataclasses import dataclass

from ..errors import InputError

MAX_BYTES = 32 * 2**20
CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal_mark": ("point", "comma"),
    "unit": ("mWh", "Wh", "kWh", "MWh", "W", "kW", "MW"),
    "values": ("interval", "register"),
    "stamp": ("start", "end"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    timezone: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    decimal_mark: str | None = None
    time_column: str | None = None
    import_column: str | None = None
    export_column: str | None = None
    unit: str | None = None
    values: str | None = None
    stamp: str | None = None
    sheet: str | None = None
    replace: bool = False
    dry_run: bool = False

    def check(self) -> None:
        for name, choices in CHOICES.items():
            if (given := getattr(self, name)) and given not in choices:
                raise InputError(
                    f"--{name.replace('_', '-')} is one of {', '.join(choices)}, "
                    f"not {given[:40]!r}."
                )
