"""Meter files from utilities and inverters."""

from typing import Any
from zoneinfo import ZoneInfo

from ...accounts.rights import OPERATORS
from ...accounts.scope import Operation, Scope
from ...inputs import names
from ...meterfiles import reading
from ...meterfiles.options import Options
from ...records.record import MAX_POINT_BYTES
from .. import reporting
from ..rules import imports, points


class ImportFile(Operation[dict[str, Any]], roles=OPERATORS):
    """Stores all or nothing, and returns the report of docs/importing.md. It may found a home."""

    point: str
    file_name: str
    data: bytes
    options: Options

    def run(self, scope: Scope) -> dict[str, Any]:
        point, options = names.check("point", self.point, MAX_POINT_BYTES), self.options
        site = None
        if has_ledger := scope.home.exists():
            site = points.site((scope.ledger if options.dry_run else scope.writable).history())
        zone = ZoneInfo(site.zone) if site else None
        file = reading.read(self.data, self.file_name, options, zone)
        if not options.dry_run:
            scope.home.create()
            with scope.filing() as writer:
                changes = imports.compare(
                    writer.history(), point, file, options.replace, scope.author
                )
                writer.file(*imports.filings(point, file, changes))
            reporting.refresh(scope.connection)
        elif has_ledger:
            changes = imports.compare(
                scope.ledger.snapshot(), point, file, options.replace, scope.author
            )
        else:
            changes = imports.Changes(file.spans, [])
        return imports.report(point, file, changes, options.dry_run)
