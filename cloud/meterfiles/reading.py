"""From a file's bytes to its intervals. Nothing here touches a disk or a database."""

import hashlib
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from ..common.spans import Span
from ..errors import InputError
from ..inputs import text, times
from . import channels, choosing, delimited, documents, flows, nem12, tables, timing, workbook
from .intervals import Period
from .model import Context, FileError, Row, ZoneNeededError
from .options import MAX_BYTES, Options

_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')


@dataclass(frozen=True)
class MeterFile:
    name: str
    hash: bytes
    spans: dict[str, list[Span]]
    """By direction, in order of time, and never overlapping."""
    empty: set[Period]
    understood: dict[str, str]
    warnings: list[str]

    def describe(self) -> dict[str, object]:
        periods = {span[:2] for spans in self.spans.values() for span in spans}
        return {
            "file": self.name,
            "sha256": self.hash.hex(),
            "intervals": len(periods | self.empty),
            "empty_intervals": len(self.empty),
            "start": _iso(min(start for start, _ in periods)),
            "end": _iso(max(end for _, end in periods)),
            "import_wh": self._total_wh("import"),
            "export_wh": self._total_wh("export"),
            "understood": self.understood,
            "warnings": self.warnings,
        }

    def _total_wh(self, direction: str) -> int | float | None:
        if direction not in self.spans:
            return None
        mwh = sum(span.mwh for span in self.spans[direction])
        return mwh / 1000 if mwh % 1000 else mwh // 1000


def read(
    data: bytes, file_name: str, options: Options, site_zone: ZoneInfo | None = None
) -> MeterFile:
    name = _printable(re.split(r"[/\\]", file_name)[-1]) or "file"
    options.check()
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES:,} bytes. Split it.")
    context = Context(options, times.zone(options.timezone) if options.timezone else site_zone)
    try:
        metered = _flows(_rows(data, name, context), name, context)
    except FileError as error:
        part = "record" if context.understood.get("format") == "JSON" else "line"
        place = f", {part} {error.line}" if error.line else ""
        raise InputError(f"{name}{place}: {error}") from None
    except ZoneNeededError:
        raise ZoneNeededError(
            f"{name} has local times. Say where with --timezone, such as Europe/Brussels."
        ) from None
    if gaps := flows.count_gaps(metered):
        context.warn(f"The file has gaps, which stay missing ({gaps:,}).")
    digest = hashlib.sha256(data).digest()
    return MeterFile(
        name, digest, metered.spans, metered.empty, context.understood, context.warnings
    )


def _rows(data: bytes, name: str, context: Context) -> list[Row]:
    if data.startswith(b"PK\x03\x04"):
        context.understood["format"] = "xlsx"
        return workbook.rows(data, context)
    content = text.decode(data, name, context.options.encoding)
    if re.search("[\udc80-\udcff]", content):
        # Digits are the same in every code page, so a wrong guess can only blur a name.
        content = data.decode("cp1252", "replace")
        context.warn("The text is not UTF-8, and is read as cp1252. See --encoding.")
    if not content.strip():
        raise FileError("it is empty.")
    if _JSON.match(content):
        context.understood["format"] = "JSON"
        return documents.rows(content)
    context.understood["format"] = "CSV"
    return delimited.rows(content, context)


def _flows(rows: list[Row], name: str, context: Context) -> flows.Flows:
    if nem12.recognises(rows):
        context.options = replace(context.options, values="interval")
        metered = flows.of_channels(nem12.read(rows, context), None, context)
    else:
        table = tables.find(rows, context)
        when = timing.read(table, context)
        every = channels.of_table(table, when)
        chosen = choosing.choose(every, f"{name} {table.titles}", context)
        metered = flows.of_channels(chosen, when.stamp, context)
        used = {channel.name for some in chosen.values() for channel in some}
        if ignored := [channel.name for channel in every if channel.name not in used]:
            context.understood["ignored"] = ", ".join(ignored)[:1000]
    if not metered.spans:
        raise FileError("it holds no interval with a value. A register needs two readings.")
    if any(spans[0].start < 0 for spans in metered.spans.values()):
        raise FileError("an interval begins before 1970. Check its dates.")
    return metered


def _printable(name: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in name[-200:])


def _iso(unix_seconds: int) -> str:
    return datetime.fromtimestamp(unix_seconds, UTC).isoformat()
