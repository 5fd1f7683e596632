"""What a person may say about a file. Each field is named like its flag, and may be left out."""

from dataclasses import dataclass

MAX_BYTES = 32 * 2**20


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
